// Package admin holds the use cases on the service itself: resolvers, realms, policies, the audit log
// and the resolvers' health. Each type serves one request.
package admin

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
)

// changeConfig makes a change of the configuration and writes its audit row, as one transaction.
// edit.Finish may be nil.
func changeConfig(ctx context.Context, r *access.Request, op access.Operation, edit snapshot.Edit) error {
	if err := r.RequireGlobal(op); err != nil {
		return err
	}
	return r.Node.Snapshots.Change(ctx, snapshot.Edit{
		Apply: edit.Apply,
		Finish: func(ctx context.Context, tx *store.Tx, after *snapshot.Snapshot) error {
			if edit.Finish != nil {
				if err := edit.Finish(ctx, tx, after); err != nil {
					return err
				}
			}
			return r.AuditSuccess(ctx, tx)
		},
	})
}
