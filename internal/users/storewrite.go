package users

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
)

// capability returns a resolver as one of the optional interfaces that write.
func capability[T any](source *realm.Source) (T, error) {
	able, ok := source.Backend().(T)
	if !ok || !source.Schema().Editable {
		return able, notEditable(source)
	}
	return able, nil
}

func notEditable(source *realm.Source) error {
	return fault.ReadOnly.New("the resolver %s is not editable; make the change in its user store", source.Name())
}

// writeStore changes a user store, and then brings the service's own data in line and audits. For the
// local resolver the two are one transaction.
func (r request) writeStore(ctx context.Context, source *realm.Source, change func(context.Context) error, follow store.Work) error {
	// A change that could not be audited is not begun.
	if _, err := r.db.State(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	finish := func(ctx context.Context, tx *store.Tx) error {
		if err := follow(ctx, tx); err != nil {
			return err
		}
		if err := login.Announce(ctx, tx, store.Change{Kind: store.CacheStale, Subject: r.req.Snapshot.Resolvers[source.Name()].Type}); err != nil {
			return err
		}
		return r.req.AuditSuccess(ctx, tx)
	}
	withRider, rider := store.WithRider(ctx, finish)
	defer source.Flush() // Also after an error, when nobody knows what the store has now.
	if err := source.Call("write", func() error { return change(withRider) }); err != nil || rider.Committed {
		return err
	}
	if err := r.db.Write(ctx, finish); err != nil {
		return fault.Unavailable.New("the user store was changed, but the service's database failed before the change was recorded").Because(err)
	}
	return nil
}
