// Package cluster keeps a node in step with the database, which other nodes and the command line write too.
package cluster

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
)

// pollEvery bounds how long a change made elsewhere can go unnoticed.
const pollEvery = 500 * time.Millisecond

// Follower is what a node keeps in memory.
type Follower interface {
	// Apply takes in one change. It may be given a change twice, or out of order.
	Apply(store.Change)
	// Reload reads the configuration again, unless the node has this version.
	Reload(ctx context.Context, version int64) error
	// Forget drops what the node has cached.
	Forget()
}

// Feed reads the database's changes and hands them to a Follower.
type Feed struct {
	db       *store.Store
	follower Follower
	redis    *Redis
	log      *slog.Logger

	// applied is the state up to which the follower has everything.
	applied atomic.Pointer[store.State]
	reading chan struct{} // holds one token while a catch-up runs

	mu sync.Mutex // held while changes are applied
	// own has the Seqs that this node applied as it committed them, and that no catch-up has passed yet.
	own map[int64]bool
}

// NewFeed returns a feed that has read nothing yet. This node's own changes apply as they commit.
// redis may be nil.
func NewFeed(db *store.Store, follower Follower, redis *Redis, log *slog.Logger) *Feed {
	f := &Feed{db: db, follower: follower, redis: redis, log: log, reading: make(chan struct{}, 1), own: map[int64]bool{}}
	db.Observe(func(_ context.Context, changes []store.Change) {
		f.applyOwn(changes)
		if redis != nil {
			redis.announce()
		}
	})
	f.applied.Store(&store.State{})
	return f
}

// Reach makes sure that this node knows all changes up to seq.
func (f *Feed) Reach(ctx context.Context, seq int64) error {
	if f.applied.Load().Head >= seq {
		return nil
	}
	_, err := f.CatchUp(ctx)
	return err
}

// CatchUp applies all changes so far, and returns the Seq of the last.
func (f *Feed) CatchUp(ctx context.Context) (int64, error) {
	state, err := f.db.SharedState(ctx)
	if err != nil || state == *f.applied.Load() {
		return state.Head, err
	}
	select {
	case f.reading <- struct{}{}:
		defer func() { <-f.reading }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	applied := *f.applied.Load()
	if mayHaveGoneBack(applied, state) { // Or another catch-up has overtaken this one.
		if state, err = f.db.State(ctx); err != nil {
			return 0, err
		}
	}
	if mayHaveGoneBack(applied, state) {
		f.forget(applied, state)
	}
	if state == applied {
		return state.Head, nil
	}
	changes, err := f.db.ChangesAfter(ctx, min(applied.Head, state.Head))
	if err != nil {
		return 0, err
	}
	f.applyOthers(changes, state.Head)
	if err := f.follower.Reload(ctx, state.ConfigVersion); err != nil {
		return 0, err
	}
	f.applied.Store(&state)
	return state.Head, nil
}

func (f *Feed) applyOwn(changes []store.Change) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, change := range changes {
		f.follower.Apply(change)
		f.own[change.Seq] = true
	}
}

// applyOthers applies the changes up to head that this node did not make. Its own would otherwise, a
// moment after their reply, empty a cache or clear a count of wrong passwords once more.
func (f *Feed) applyOthers(changes []store.Change, head int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, change := range changes {
		if change.Seq <= head && !f.own[change.Seq] {
			f.follower.Apply(change)
		}
	}
	maps.DeleteFunc(f.own, func(seq int64, _ bool) bool { return seq <= head })
}

// mayHaveGoneBack also holds for another server. That may have lost changes, and have been given newer ones since.
func mayHaveGoneBack(applied, now store.State) bool {
	return now.Head < applied.Head || now.ConfigVersion < applied.ConfigVersion || applied.Server != "" && now.Server != applied.Server
}

func (f *Feed) forget(applied, now store.State) {
	f.mu.Lock()
	clear(f.own) // The database may give these numbers to other changes now.
	f.mu.Unlock()
	f.db.Forget()
	f.follower.Forget()
	if now.Head < applied.Head || now.ConfigVersion < applied.ConfigVersion {
		f.log.Error("the database has gone back in time, and changes are lost; what was cached is dropped", "from", applied.Head, "to", now.Head)
	} else {
		f.log.Warn("the database server has restarted or is another; what was cached is dropped")
	}
}

// Run catches up until the context ends: at once when Redis tells of a change, and in any case by polling.
func (f *Feed) Run(ctx context.Context) {
	woken := make(chan struct{}, 1)
	if f.redis != nil {
		var listening sync.WaitGroup
		defer listening.Wait()
		listening.Go(func() { f.redis.run(ctx, func() { nudge(woken) }) })
	}
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for failing := false; ; {
		_, err := f.CatchUp(ctx)
		switch {
		case ctx.Err() != nil:
		case err != nil && !failing:
			f.log.Error("cannot follow the database", "error", err)
		case err == nil && failing:
			f.log.Info("following the database again")
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-woken:
		}
	}
}

// nudge leaves a token in a channel of one, unless it has one.
func nudge(channel chan struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
