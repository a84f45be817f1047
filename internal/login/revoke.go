package login

import (
	"context"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Logout ends the token that a request came with.
func Logout(ctx context.Context, r *access.Request) error {
	return r.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if id, isStored := storedAPIToken(r.Caller.ID); isStored {
			return revokeAPIToken(ctx, tx, r.Caller.ID, id)
		}
		// The minute is for clocks that differ.
		_, err := tx.Announce(ctx, store.Change{Kind: store.TokenEnded, Subject: r.Caller.ID, Expires: r.Caller.Expires.Add(time.Minute)})
		return err
	})
}

// RevokeAPIToken ends one API token.
func RevokeAPIToken(ctx context.Context, tx *store.Tx, token store.APIToken) error {
	return revokeAPIToken(ctx, tx, apiTokenID(token), token.ID)
}

func revokeAPIToken(ctx context.Context, tx *store.Tx, tokenID string, rowID int64) error {
	if err := Announce(ctx, tx, store.Change{Kind: store.TokenEnded, Subject: tokenID}); err != nil {
		return err
	}
	return tx.DeleteAPIToken(ctx, rowID)
}

// EndLogins ends somebody's logins, but the one with the spared id. Their API tokens go on.
func EndLogins(ctx context.Context, tx *store.Tx, who store.Identity, spared string) error {
	return Announce(ctx, tx, store.Change{Kind: store.LoginsEnded, Subject: who.String(), Spared: spared})
}

// EndAllTokens ends somebody's logins and API tokens.
func EndAllTokens(ctx context.Context, tx *store.Tx, who store.Identity) error {
	if err := cutOff(ctx, tx, who.String()); err != nil {
		return err
	}
	return tx.DeleteAPITokensOf(ctx, who)
}

// EndTokensOfName ends the trusted JWTs for a name in a resolver.
func EndTokensOfName(ctx context.Context, tx *store.Tx, resolverName, name string) error {
	return cutOff(ctx, tx, nameSubject(resolverName, name))
}

// EndTokensOfRealmName is EndTokensOfName for one realm, in which the name passes to that resolver.
func EndTokensOfRealmName(ctx context.Context, tx *store.Tx, realmName, resolverName, name string) error {
	return cutOff(ctx, tx, realmNameSubject(realmName, resolverName, name))
}

// EndTokensOfHolder is EndAllTokens for whoever has a name in a resolver that cannot be asked for their id.
func EndTokensOfHolder(ctx context.Context, tx *store.Tx, resolverName, name string) error {
	if err := Announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: holderSubject(resolverName, name)}); err != nil {
		return err
	}
	return tx.DeleteAPITokensByName(ctx, resolverName, name)
}

func cutOff(ctx context.Context, tx *store.Tx, subject string) error {
	if err := Announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: subject}); err != nil {
		return err
	}
	return tx.CutOff(ctx, subject)
}

// LiftPause forgets somebody's wrong passwords, on every node.
func LiftPause(ctx context.Context, tx *store.Tx, who store.Identity) error {
	return Announce(ctx, tx, store.Change{Kind: store.PauseLifted, Subject: userCounter(who).Key})
}

// Forget ends somebody's tokens, lifts their pause and deletes all that is kept about them.
func Forget(ctx context.Context, tx *store.Tx, who store.Identity) error {
	return forget(ctx, tx, who, "")
}

// ForgetEarlierHolder is Forget for the id of a new user, which their store may have reused. Trusted JWTs
// go by name, so those for the new user go on.
func ForgetEarlierHolder(ctx context.Context, tx *store.Tx, who store.Identity) error {
	return forget(ctx, tx, who, spareTrusted)
}

func forget(ctx context.Context, tx *store.Tx, who store.Identity, spared string) error {
	if err := Announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: who.String(), Spared: spared}); err != nil {
		return err
	}
	if err := LiftPause(ctx, tx, who); err != nil {
		return err
	}
	return tx.ForgetUser(ctx, who)
}

// Announce tells all nodes of a change, and keeps it until no token from before it can be left.
func Announce(ctx context.Context, tx *store.Tx, change store.Change) error {
	change.Expires = time.Now().Add(endRetention)
	_, err := tx.Announce(ctx, change)
	return err
}
