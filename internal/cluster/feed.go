// Package cluster keeps a node in step with the database, which other nodes and the command line write too.
package cluster

import (
	"context"
	"log/slog"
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
	// Reload brings the configuration up to at least this version.
	Reload(ctx context.Context, version int64) error
}

// Feed reads the database's changes and hands them to a Follower.
type Feed struct {
	db       *store.Store
	follower Follower
	log      *slog.Logger

	head    atomic.Int64
	reading chan struct{} // holds one token while a catch-up runs
}

// NewFeed returns a feed that has read nothing yet. This node's own changes apply as they commit.
func NewFeed(db *store.Store, follower Follower, log *slog.Logger) *Feed {
	f := &Feed{db: db, follower: follower, log: log, reading: make(chan struct{}, 1)}
	db.Observe(func(_ context.Context, changes []store.Change) {
		for _, change := range changes {
			follower.Apply(change)
		}
	})
	return f
}

// Reach makes sure that this node knows all changes up to seq.
func (f *Feed) Reach(ctx context.Context, seq int64) error {
	if f.head.Load() >= seq {
		return nil
	}
	_, err := f.CatchUp(ctx)
	return err
}

// CatchUp applies all changes so far, and returns the Seq of the last.
func (f *Feed) CatchUp(ctx context.Context) (int64, error) {
	state, err := f.db.State(ctx)
	if err != nil || f.head.Load() >= state.Head {
		return state.Head, err
	}
	select {
	case f.reading <- struct{}{}:
		defer func() { <-f.reading }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	changes, err := f.db.ChangesAfter(ctx, f.head.Load())
	if err != nil {
		return 0, err
	}
	for _, change := range changes {
		if change.Seq <= state.Head {
			f.follower.Apply(change)
		}
	}
	if err := f.follower.Reload(ctx, state.ConfigVersion); err != nil {
		return 0, err
	}
	f.head.Store(max(f.head.Load(), state.Head))
	return state.Head, nil
}

// Run catches up until the context ends.
func (f *Feed) Run(ctx context.Context) {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		_, err := f.CatchUp(ctx)
		switch {
		case ctx.Err() != nil:
		case err != nil && !failing:
			f.log.Error("cannot follow the database", "error", err)
		case err == nil && failing:
			f.log.Info("following the database again")
		}
		failing = err != nil
	}
}
