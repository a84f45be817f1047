// Package process tunes what belongs to the whole process, and so is for the program to call and not for
// the server, which may be embedded.
package process

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// minHeadroom is how much garbage may always gather between collections.
	minHeadroom = 20 << 20
	// usualMemory is what the Go runtime may fill with garbage. With its code and SQLite, the process then stays under 150 MB.
	usualMemory = 80 << 20
	// runtimeOverhead is about what stacks and the runtime's own tables take of that.
	runtimeOverhead = 12 << 20
	// limitStep keeps the limit from changing often, since each change stops the world.
	limitStep = 4 << 20
	// maxGrowth, in percent, keeps an idle process small.
	maxGrowth = 400
)

// PaceCollector bounds the garbage in bytes, unless GOGC or GOMEMLIMIT is set. Go's default is as much as is live,
// which collects a small heap needlessly often, and doubles a flat file or a password hash in memory.
func PaceCollector() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(maxGrowth)
		afterCollection(0)
	}
}

func afterCollection(limit int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if next := limitFor(int64(live[0].Value.Uint64())); next != limit {
		limit = next
		debug.SetMemoryLimit(limit)
	}
	runtime.AddCleanup(new([64]byte), afterCollection, limit)
}

// limitFor leaves a large heap a fifth of itself, or the collector would do little else.
func limitFor(live int64) int64 {
	return max(usualMemory, (live+max(minHeadroom, live/5)+runtimeOverhead)/limitStep*limitStep)
}
