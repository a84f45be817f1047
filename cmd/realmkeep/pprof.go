//go:build pprof

package main

import (
	"log"
	"net/http"
	_ "net/http/pprof" //nolint:gosec // No release has this file.
	"os"
)

// Only a build with the tag pprof, which the benchmark makes on request, serves profiles.
func init() {
	if address := os.Getenv("REALMKEEP_PPROF"); address != "" {
		go func() { log.Print(http.ListenAndServe(address, nil)) }() //nolint:gosec // A profile takes as long as it is asked to.
	}
}
