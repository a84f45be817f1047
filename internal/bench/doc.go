// Package bench holds the built program against a floor, over HTTP on loopback. It has only benchmarks:
//
//	go test ./internal/bench -bench . -timeout 1h
//
// docs/performance.md has the method and the figures.
package bench
