package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/upgrade"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Restore replaces all data with a backup's, in one transaction, and ends all logins. The ring must hold
// the backup's secret, and the database's own if it has one. The database keeps that one.
func (h Host) Restore(ctx context.Context, backup *store.BackupReader, ring *secret.Ring, force bool) (rows int, err error) {
	err = h.Store.WriteLong(ctx, func(ctx context.Context, tx *store.Tx) error {
		check, err := tx.KeyCheck(ctx)
		if err != nil {
			return err
		}
		ring = snapshot.PreferOwn(ring, check)
		if ring == nil {
			return errors.New("this database has a secret of its own; give --secret both that one and the backup's, separated by a comma")
		}
		existing, err := tx.Config(ctx)
		if err != nil {
			return err
		}
		if !force && len(existing.Resolvers)+len(existing.Realms)+len(existing.Policies) > 0 {
			return errors.New("this database is in use, and all its data would be replaced; back it up, and add --force")
		}
		if rows, err = tx.Restore(ctx, backup); err != nil {
			return err
		}
		if err := snapshot.Reseal(ctx, tx, ring); err != nil {
			return err
		}
		if err := upgrade.Run(ctx, tx, ring); err != nil {
			return err
		}
		if err := login.Announce(ctx, tx, store.Change{Kind: store.Restored}); err != nil {
			return err
		}
		return tx.Audit(ctx, audit.OfCommand("restore", fmt.Sprintf("%d rows", rows)))
	})
	return rows, err
}
