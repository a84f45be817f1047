package users

import (
	"cmp"
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
)

// This file brings the service's own data in line with a write to a store: it ends tokens, and moves or
// deletes what is kept about the user, in every resolver that has them.

func (w *storeWrite) followCreate(ctx context.Context, tx *store.Tx) error {
	who := access.IdentityOf(w.result)
	if who.UserID == "" { // The local resolver is still at work, in this transaction. It reuses no id.
		row, err := tx.LocalUserByName(ctx, who.Resolver, w.Name)
		if err != nil {
			return err
		}
		who.UserID = row.ID
	} else if err := login.ForgetEarlierHolder(ctx, tx, who); err != nil {
		return err
	}
	for _, alias := range w.aliasesAfter.Found {
		if err := login.ForgetEarlierHolder(ctx, tx, access.IdentityOf(alias)); err != nil {
			return err
		}
		if err := w.followAccount(ctx, tx, access.IdentityOf(alias), alias.Name); err != nil {
			return err
		}
	}
	if err := w.followAccount(ctx, tx, who, w.Name); err != nil {
		return err
	}
	w.req.Audit.UserID = who.UserID
	if err := w.followTakeovers(ctx, tx); err != nil {
		return err
	}
	return w.saveStoredData(ctx, tx, who)
}

func (w *storeWrite) followDelete(ctx context.Context, tx *store.Tx) error {
	w.req.Audit.UserID = "" // The row must not become the next holder's.
	for _, user := range append([]realm.User{w.User}, w.aliases.Found...) {
		if err := w.releaseName(ctx, tx, user); err != nil {
			return err
		}
		end := login.Forget
		if isLeft := w.aliasesAfter.In(user.Source).Source != nil; isLeft {
			end = login.EndAllTokens
		}
		if err := end(ctx, tx, access.IdentityOf(user)); err != nil {
			return err
		}
	}
	return w.endUnknownAliases(ctx, tx)
}

func (w *storeWrite) followUpdate(ctx context.Context, tx *store.Tx) error {
	if err := w.saveStoredData(ctx, tx, w.Identity()); err != nil {
		return err
	}
	after := w.result
	// The local resolver has not returned yet, so the new values are taken from the difference.
	after.Name = cmp.Or(w.newName(), after.Name)
	after.Fields = w.After().Fields
	if after.Name != w.Name {
		w.req.Audit.Notef("renamed to %q", after.Name)
	}
	w.req.Audit.UserID = after.ID
	if err := w.followUser(ctx, tx, w.User, after); err != nil {
		return err
	}
	for _, alias := range w.aliases.Found {
		aliasAfter := w.aliasesAfter.In(alias.Source)
		if aliasAfter.Source == nil { // They have left that resolver, and what is kept about them there waits.
			aliasAfter = alias
		}
		if err := w.followUser(ctx, tx, alias, aliasAfter); err != nil {
			return err
		}
	}
	if w.endsAllTokens() || after.Name != w.Name {
		if err := w.endUnknownAliases(ctx, tx); err != nil {
			return err
		}
	}
	return w.followTakeovers(ctx, tx)
}

// isReset reports whether a password is set by anybody but a user who has logged in.
func (w *storeWrite) isReset() bool {
	return w.password != nil && (!w.password.own || w.req.Caller.Recovers)
}

func (w *storeWrite) endsAllTokens() bool {
	return w.isReset() || w.switched != nil && w.switched.endsTokens
}

// followUser follows an update in one resolver.
func (w *storeWrite) followUser(ctx context.Context, tx *store.Tx, before, after realm.User) error {
	who := access.IdentityOf(before)
	renamed, moved := after.Name != before.Name, after.ID != before.ID
	if renamed {
		if err := w.releaseName(ctx, tx, before); err != nil {
			return err
		}
	}
	if w.endsAllTokens() || renamed || moved {
		if err := login.EndAllTokens(ctx, tx, who); err != nil {
			return err
		}
	} else if w.password != nil {
		if err := login.EndLogins(ctx, tx, who, w.sparedToken()); err != nil {
			return err
		}
	}
	if w.isReset() || w.unlocks {
		if err := login.LiftPause(ctx, tx, who); err != nil {
			return err
		}
	}
	if err := w.followAccount(ctx, tx, who, after.Name); err != nil {
		return err
	}
	if addressOf(before) != addressOf(after) {
		if err := w.followAddress(ctx, tx, who); err != nil {
			return err
		}
	}
	if !moved {
		return nil
	}
	// An earlier holder of the new id may have left tokens behind.
	if err := login.EndAllTokens(ctx, tx, access.IdentityOf(after)); err != nil {
		return err
	}
	return tx.MoveUser(ctx, who, after.ID)
}

// followAccount saves the marks, and follows a new password or state.
func (w *storeWrite) followAccount(ctx context.Context, tx *store.Tx, who store.Identity, name string) error {
	if w.marks != nil {
		if err := tx.SetMarks(ctx, who, name, *w.marks); err != nil {
			return err
		}
	}
	if w.password != nil {
		if err := tx.NoteEvent(ctx, who, store.PasswordChanged, ""); err != nil {
			return err
		}
	}
	if w.password == nil && !w.Switches {
		return nil
	}
	return tx.DeleteResetCodes(ctx, who)
}

// followAddress remembers whether the user chose their new address, as whoever had stolen their login would.
func (w *storeWrite) followAddress(ctx context.Context, tx *store.Tx, who store.Identity) error {
	if err := tx.DeleteResetCodes(ctx, who); err != nil {
		return err
	}
	if w.byOwner {
		return tx.NoteEvent(ctx, who, store.AddressChosen, "")
	}
	return tx.ForgetEvent(ctx, who, store.AddressChosen)
}

// sparedToken is the login that goes on after its own password change. One that was only good for that
// ends, and so does one that stands for the old password.
func (w *storeWrite) sparedToken() string {
	if caller := w.req.Caller; !caller.PasswordOnly && !caller.Basic {
		return caller.ID
	}
	return ""
}

// endUnknownAliases ends a namesake's tokens in each resolver that could not say whether it has the user.
func (w *storeWrite) endUnknownAliases(ctx context.Context, tx *store.Tx) error {
	for _, unknown := range w.aliases.Unknown {
		if err := login.EndTokensOfHolder(ctx, tx, unknown.Source.Name(), unknown.Name); err != nil {
			return err
		}
	}
	return nil
}

// releaseName ends the trusted JWTs for a name that its user no longer has. They would pass to its next
// holder in the resolver, or to a namesake further back in a realm.
func (w *storeWrite) releaseName(ctx context.Context, tx *store.Tx, user realm.User) error {
	name := user.Source.Name()
	if err := login.EndTokensOfName(ctx, tx, name, user.Name); err != nil {
		return err
	}
	realms := w.req.Snapshot.Realms
	for _, realmName := range realms.Holding(name) {
		order := realms.Realm(realmName).Resolvers()
		for _, behind := range order[slices.Index(order, name)+1:] {
			if err := login.EndTokensOfRealmName(ctx, tx, realmName, behind, user.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// followTakeovers ends the trusted JWTs of those whose name the user has taken.
func (w *storeWrite) followTakeovers(ctx context.Context, tx *store.Tx) error {
	for _, taken := range w.takeovers {
		w.req.Audit.Notef("takes the name %q from its owner in the realm %s", taken.Name, taken.Realm)
		if err := login.EndTokensOfRealmName(ctx, tx, taken.Realm, taken.Source.Name(), taken.Name); err != nil {
			return err
		}
	}
	return nil
}
