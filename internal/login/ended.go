package login

import (
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
)

// endRetention is how long the ending of somebody's logins is remembered: until all have expired anyway,
// with a margin for clocks that differ.
const endRetention = loginLifetime + 10*time.Minute

// spareTrusted is the Spared of a change that leaves trusted JWTs alone.
const spareTrusted = "trusted"

// nameSubject is the subject of a change that ends the trusted JWTs for a name. They have no id, so they
// would pass to its next holder.
func nameSubject(resolver, name string) string { return "name of " + resolver + "/" + text.Fold(name) }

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
	if t.Foreign && e.ends(endKey{store.AllEnded, nameSubject(t.Owner.Resolver, t.Name)}, t) {
		return true
	}
	owner := t.Owner.String()
	return e.ends(endKey{store.AllEnded, owner}, t) ||
		!t.API && (e.ends(endKey{store.LoginsEnded, owner}, t) || e.ends(endKey{store.Restored, ""}, t))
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
