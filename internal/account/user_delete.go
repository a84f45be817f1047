package account

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

var removeUser = need{actions: []string{policy.DeleteUser}, writesStore: true}

// DeleteUser deletes a user from their store, and all that is kept about them.
func (r *Request) DeleteUser(ctx context.Context, ref UserRef) error {
	if err := r.RequireAdmin(); err != nil {
		return err
	}
	target, err := r.locate(ctx, ref, removeUser)
	if err != nil {
		return err
	}
	writer, err := capability[resolver.Writer](target.Source)
	if err != nil {
		return err
	}
	return r.writeStore(ctx, target.Source,
		func(ctx context.Context) error { return writer.Delete(ctx, target.User.User) },
		func(ctx context.Context, tx *store.Tx) error {
			r.entry.UserID = "" // The row must not become the next holder's.
			if err := releaseName(ctx, tx, target.User); err != nil {
				return err
			}
			return forget(ctx, tx, identityOf(target.User), "")
		})
}
