// Package process tunes what belongs to the whole process, and so is for the program to call and not for
// the server, which may be embedded.
package process

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// headroom is how much garbage may gather between collections.
const headroom = 28 << 20

// PaceCollector gives the heap a fixed headroom, unless GOGC is set. Go's default is as much as is live,
// which collects a small heap needlessly often, and doubles a flat file or a password hash in memory.
func PaceCollector() {
	if os.Getenv("GOGC") == "" {
		afterCollection(0)
	}
}

func afterCollection(percent int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if next := percentFor(live[0].Value.Uint64()); next != percent {
		percent = next
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new([64]byte), afterCollection, percent)
}

// percentFor goes in steps, since each change stops the world.
func percentFor(live uint64) int { return int(min(max(100*headroom/max(live, 1)/10*10, 20), 400)) }
