//go:build pprof

package main

import (
	"log"
	"net/http"
	_ "net/http/pprof"
	"os"
)

// Only a build with the tag pprof, which the benchmark makes on request, serves profiles.
func init() {
	if address := os.Getenv("REALMKEEP_PPROF"); address != "" {
		go func() { log.Print(http.ListenAndServe(address, nil)) }()
	}
}
