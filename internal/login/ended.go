package login

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
)

// clockMargin allows for clocks that differ.
const clockMargin = 10 * time.Minute

// endRetention is how long the ending of somebody's logins is remembered: until all have expired anyway.
const endRetention = loginLifetime + clockMargin

// spareTrusted is the Spared of a change that leaves trusted JWTs alone.
const spareTrusted = "trusted"

// nameSubject is the subject of a change that ends the trusted JWTs for a name in a resolver. They have no
// id, so they would pass to its next holder.
func nameSubject(resolver, name string) string { return "name of " + resolver + "/" + text.Fold(name) }

// realmNameSubject is nameSubject for one realm, in which the name passes to that resolver from another.
func realmNameSubject(realm, resolver, name string) string {
	return nameSubject(realm+" "+resolver, name)
}

// holderSubject is the subject of a change that ends all tokens of a user whose id is not known.
func holderSubject(resolver, name string) string {
	return "holder of " + resolver + "/" + text.Fold(name)
}

func nameSubjectsOf(t access.Token) []string {
	return []string{nameSubject(t.Owner.Resolver, t.Name), realmNameSubject(t.Realm, t.Owner.Resolver, t.Name)}
}

// endedTokens is this node's copy of the tokens that were ended early, so that checking one needs no query.
// The zero endedTokens is empty.
type endedTokens struct {
	latest sync.Map // endKey to *store.Change
}

type endKey struct {
	kind    store.ChangeKind
	subject string
}

// Add notes a change of the kind TokenEnded, LoginsEnded, AllEnded or Restored.
func (e *endedTokens) Add(change store.Change) {
	key := endKey{change.Kind, change.Subject}
	for {
		known, loaded := e.latest.LoadOrStore(key, &change)
		if !loaded || known.(*store.Change).Seq >= change.Seq || e.latest.CompareAndSwap(key, known, &change) {
			return
		}
	}
}

// Has reports whether the token was ended.
func (e *endedTokens) Has(t access.Token) bool {
	if _, ended := e.latest.Load(endKey{store.TokenEnded, t.ID}); ended {
		return true
	}
	owner := t.Owner.String()
	subjects := []string{owner, holderSubject(t.Owner.Resolver, t.Name)}
	if t.Foreign {
		subjects = append(subjects, nameSubjectsOf(t)...)
	}
	for _, subject := range subjects {
		if e.ends(endKey{store.AllEnded, subject}, t) {
			return true
		}
	}
	if t.API {
		return false
	}
	return e.ends(endKey{store.LoginsEnded, owner}, t) || e.ends(endKey{store.Restored, ""}, t)
}

func (e *endedTokens) ends(key endKey, t access.Token) bool {
	known, found := e.latest.Load(key)
	if !found {
		return false
	}
	change := known.(*store.Change)
	if change.Spared == t.ID || t.Foreign && change.Spared == spareTrusted {
		return false
	}
	if t.Foreign {
		return !t.Issued.After(change.Made)
	}
	return t.Seq < change.Seq
}

// Sweep forgets what has expired.
func (e *endedTokens) Sweep(now time.Time) {
	for key, known := range e.latest.Range {
		if known.(*store.Change).Expires.Before(now) {
			e.latest.CompareAndDelete(key, known)
		}
	}
}

// checkCutoffs is for a trusted JWT that lasts longer than endedTokens remembers.
func checkCutoffs(ctx context.Context, db *store.Store, t access.Token) error {
	if !t.Foreign || !t.API && t.Expires.Sub(t.Issued) <= loginLifetime {
		return nil
	}
	subjects := nameSubjectsOf(t)
	// Without iat, Issued lies in the future. Such a token cannot be told from one that was made after a
	// reset, so only a name that has changed hands ends it.
	hasAge := !t.Issued.After(time.Now())
	if hasAge {
		subjects = append(subjects, t.Owner.String())
	}
	cutoff, err := db.LastCutoff(ctx, subjects...)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil
	case err != nil:
		return err
	case !hasAge:
		return fault.EndedToken.New("this name has changed hands, so a trusted JWT for it that lasts over an hour needs iat")
	case t.Issued.After(cutoff):
		return nil
	}
	return errEnded
}
