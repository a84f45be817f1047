package users

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

// Delete deletes a user from their store, and all that is kept about them.
func (r Users) Delete(ctx context.Context, ref access.Ref) error {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return err
	}
	target, err := r.req.Locate(ctx, ref, access.DeleteUser)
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
			r.req.Audit.UserID = "" // The row must not become the next holder's.
			if err := login.EndTokensOfName(ctx, tx, target.User.Source.Name(), target.User.Name); err != nil {
				return err
			}
			return login.Forget(ctx, tx, access.IdentityOf(target.User))
		})
}
