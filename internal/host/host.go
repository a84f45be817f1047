// Package host holds what the command line does. Whoever can open the database is bound by no policy.
package host

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Host holds the use cases that need no working configuration, so that they can mend one.
type Host struct {
	Store *store.Store
}

// change runs work and writes its audit row, as one transaction.
func (h Host) change(ctx context.Context, command, info string, work store.Work) error {
	return h.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := work(ctx, tx); err != nil {
			return err
		}
		return tx.Audit(ctx, audit.OfCommand(command, info))
	})
}
