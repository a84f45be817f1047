package account

import (
	"context"
	"time"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// Logout ends the token that the request came with.
func (r *Request) Logout(ctx context.Context) error {
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if _, isStored := auth.StoredAPIToken(r.caller.ID); isStored {
			return revokeAPIToken(ctx, tx, r.caller.ID)
		}
		_, err := tx.Announce(ctx, store.Change{Kind: store.TokenEnded, Subject: r.caller.ID, Expires: r.caller.Expires.Add(time.Minute)})
		return err
	})
}

// LiftPause forgets a user's wrong passwords.
func (r *Request) LiftPause(ctx context.Context, ref UserRef) error {
	if err := r.RequireAdmin(); err != nil {
		return err
	}
	target, err := r.locate(ctx, ref, need{actions: []string{policy.UpdateUser}, inRealm: true, writesStore: true})
	if err != nil {
		return err
	}
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error { return liftPause(ctx, tx, identityOf(target.User)) })
}

func liftPause(ctx context.Context, tx *store.Tx, who store.Identity) error {
	return announce(ctx, tx, store.Change{Kind: store.PauseLifted, Subject: auth.UserCounter(who).Key})
}

// endAllTokens ends somebody's logins and API tokens.
func endAllTokens(ctx context.Context, tx *store.Tx, who store.Identity) error {
	if err := announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: who.String()}); err != nil {
		return err
	}
	return tx.DeleteAPITokensOf(ctx, who)
}

// releaseName ends the trusted JWTs for a name that its user no longer has.
func releaseName(ctx context.Context, tx *store.Tx, user realm.User) error {
	return announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: auth.NameSubject(user.Source.Name(), user.Name)})
}

// announce tells all nodes of a change, and keeps it until no token from before it can be left.
func announce(ctx context.Context, tx *store.Tx, change store.Change) error {
	change.Expires = time.Now().Add(auth.EndRetention)
	_, err := tx.Announce(ctx, change)
	return err
}
