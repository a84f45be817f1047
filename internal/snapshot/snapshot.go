// Package snapshot holds resolvers, realms and compiled policies as immutable snapshots.
package snapshot

import (
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Snapshot is one version of the configuration. A request sees one, and takes no lock.
type Snapshot struct {
	Stored    store.Config
	Resolvers map[string]*Resolver
	Realms    *realm.Set
	Policies  *policy.Engine
	// Link is nil unless an MFA server is linked.
	Link *Link
	// HasLoginMode and ReadsClient say whether any active policy sets login_mode, or lists clients.
	HasLoginMode, ReadsClient bool

	// holders counts the requests that use it, and one more while it is the current one.
	holders atomic.Int64
}

// Resolver is an open resolver. Snapshots share it for as long as its settings stay the same.
type Resolver struct {
	ID       int64
	Type     string
	Settings resolver.Settings
	Source   *realm.Source
	// Broken says that its settings were refused. It is then always unavailable.
	Broken bool

	snapshots atomic.Int64
	log       *slog.Logger
}

// hold fails if the snapshot has been replaced and its last request has ended.
func (s *Snapshot) hold() bool {
	for {
		if n := s.holders.Load(); n == 0 {
			return false
		} else if s.holders.CompareAndSwap(n, n+1) {
			return true
		}
	}
}

// Release ends the use of a snapshot. The last one closes the resolvers that no newer snapshot has.
func (s *Snapshot) Release() {
	if s.holders.Add(-1) > 0 {
		return
	}
	for _, r := range s.Resolvers {
		if r.snapshots.Add(-1) == 0 {
			if err := r.Source.Close(); err != nil {
				r.log.Warn("closing the resolver failed", "error", err)
			}
		}
	}
}

// Realm returns a realm as it is stored.
func (s *Snapshot) Realm(name string) (store.Realm, bool) {
	return find(s.Stored.Realms, func(r store.Realm) bool { return r.Name == name })
}

// Policy returns a policy as it is stored.
func (s *Snapshot) Policy(name string) (policy.Policy, bool) {
	return find(s.Stored.Policies, func(p policy.Policy) bool { return p.Name == name })
}

// Member returns a resolver's place in a realm.
func (s *Snapshot) Member(realmName, resolverName string) (store.Member, bool) {
	stored, _ := s.Realm(realmName)
	return find(stored.Members, func(m store.Member) bool { return m.Resolver == resolverName })
}

func find[T any](items []T, wanted func(T) bool) (item T, found bool) {
	if i := slices.IndexFunc(items, wanted); i >= 0 {
		return items[i], true
	}
	return item, false
}

// SourceInAnyCase returns the resolver with a name, or else the first that has it in other letter case, or nil.
func (s *Snapshot) SourceInAnyCase(name string) *realm.Source {
	if exact := s.Realms.Source(name); exact != nil {
		return exact
	}
	stored, _ := find(s.Stored.Resolvers, func(r store.Resolver) bool { return strings.EqualFold(r.Name, name) })
	return s.Realms.Source(stored.Name)
}
