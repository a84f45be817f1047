package app

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/store"
)

const (
	// resolverCheckEvery keeps the metrics true for a resolver that nobody is using.
	resolverCheckEvery = 30 * time.Second
	// touchedLookEvery is well below touchedLife, for which the other nodes keep what this one has to see.
	touchedLookEvery   = 5 * time.Second
	touchedLife        = 30 * time.Second
	ruleFileCheckEvery = 500 * time.Millisecond
	fileCheckEvery     = 2 * time.Second
)

// Run keeps the node in step, sends mail and clears away what has expired, until the context ends.
func (a *App) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { a.feed.Run(ctx) })
	running.Go(func() { every(ctx, ruleFileCheckEvery, a.Snapshots.RefreshRules) })
	running.Go(func() { every(ctx, fileCheckEvery, a.files.refresh) })
	running.Go(func() { a.followTouched(ctx) })
	running.Go(func() { mfalink.Watch(ctx, a.Snapshots) })
	running.Go(func() { every(ctx, time.Minute, func() { a.keepHouse(ctx) }) })
	if a.node.Mail != nil {
		running.Go(func() { a.node.Mail.Run(ctx) })
	}
	running.Wait()
}

// WatchResolvers checks all resolvers now and then, for the metrics, until the context ends.
func (a *App) WatchResolvers(ctx context.Context) {
	every(ctx, resolverCheckEvery, func() { admin.CheckAllResolvers(ctx, a.Snapshots) })
}

// every runs a job at once, and then at each interval until the context ends.
func every(ctx context.Context, interval time.Duration, job func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		job()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// followTouched keeps an idle node's memory in step, and deletes the list of changes behind it.
func (a *App) followTouched(ctx context.Context) {
	var mark int64
	var marked time.Time
	every(ctx, touchedLookEvery, func() {
		position, err := a.node.DB.Follow(ctx)
		if err != nil || time.Since(marked) < touchedLife {
			return // The feed logs an outage.
		}
		if mark > 0 && mark <= position {
			_ = a.node.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.PruneTouched(ctx, mark) })
		}
		mark, marked = position, time.Now()
	})
}

// keepHouse deletes what has expired, and counts the audit log.
func (a *App) keepHouse(ctx context.Context) {
	now := time.Now()
	a.Logins.Sweep(now)
	err := a.node.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return errors.Join(tx.NoteNode(ctx, a.node.Name, now.Add(time.Hour)), tx.Prune(ctx, now))
	})
	if err == nil && a.auditRetention > 0 {
		err = a.node.DB.PruneAudit(ctx, now.Add(-a.auditRetention))
	}
	if err == nil {
		err = a.node.DB.CountAuditBlocks(ctx)
	}
	if err != nil && ctx.Err() == nil {
		a.node.Log.Warn("deleting expired data failed", "error", err)
	}
}

// follower applies the database's changes to what the node has in memory.
type follower struct{ app *App }

func (f follower) Apply(change store.Change) {
	f.app.Logins.Apply(change)
	// The subject of a restore is empty, which stands for all caches.
	if change.Kind == store.CacheStale || change.Kind == store.Restored {
		f.app.Snapshots.FlushCaches(change.Subject)
	}
}

func (f follower) Reload(ctx context.Context, version int64) error {
	return f.app.Snapshots.Reload(ctx, version)
}

func (f follower) Forget() {
	f.app.Logins.Forget()
	f.app.Snapshots.FlushCaches("")
}
