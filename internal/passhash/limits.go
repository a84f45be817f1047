package passhash

import (
	"context"
	"runtime"

	"github.com/realmkeep/realmkeep/internal/gate"
)

// Whoever can write to a user store chooses the cost of its hashes. These bounds are above what any
// common program writes, and keep one check to a few seconds.
const (
	maxMemoryKiB    = 256 << 10
	maxArgon2Work   = 2 << 20 // KiB times passes
	maxBcryptCost   = 15
	maxCryptRounds  = 2_000_000
	maxPBKDF2Rounds = 5_000_000
	maxPHPassLog2   = 20
	maxKeyLength    = 64
)

// maxHashLength is several times the longest hash that a common program writes. A store's column may
// hold megabytes, which every format's expression would be run over at each login.
const maxHashLength = 1024

// The limit is the process's, like the cores and the memory that it protects. Half the cores stay free
// for lookups, and four hashes of the largest size need 1 GiB.
var turns = gate.New(min(runtime.GOMAXPROCS(0)/2, 4))

// enter waits for a turn to compute a hash of the scheme.
func enter(ctx context.Context, s scheme) (leave func(), err error) {
	switch s.(type) {
	case tagged, hexSHA256:
		return func() {}, nil // One round of SHA costs less than the queue.
	}
	return turns.Enter(ctx)
}
