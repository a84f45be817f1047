// Package realm puts resolvers in priority order, and finds and lists users across them.
package realm

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
)

// defaultPriority is that of a member without one.
const defaultPriority = 1000

// Rank returns the priority that counts for a member, where 0 is none.
func Rank(priority int) int { return cmp.Or(priority, defaultPriority) }

// Member is a resolver's place in a realm. Priority 0 is none.
type Member struct {
	Source   *Source
	Priority int
}

// Realm is a named list of resolvers. It is immutable, and so are the slices that it returns.
type Realm struct {
	name      string
	sources   []*Source
	resolvers []string
}

// New makes a realm. Its members are asked by ascending priority, and ties go by name.
func New(name string, members []Member) *Realm {
	r := &Realm{name: name}
	for _, member := range slices.SortedFunc(slices.Values(members), func(a, b Member) int {
		return cmp.Or(cmp.Compare(Rank(a.Priority), Rank(b.Priority)), cmp.Compare(a.Source.name, b.Source.name))
	}) {
		r.sources, r.resolvers = append(r.sources, member.Source), append(r.resolvers, member.Source.name)
	}
	return r
}

// Name returns the realm's name.
func (r *Realm) Name() string { return r.name }

// Sources returns the resolvers in the order in which they are asked.
func (r *Realm) Sources() []*Source { return r.sources }

// Resolvers returns the names of Sources.
func (r *Realm) Resolvers() []string { return r.resolvers }

// Holds reports whether the named resolver is in the realm.
func (r *Realm) Holds(resolver string) bool { return slices.Contains(r.resolvers, resolver) }

// Find returns the user of the first resolver that has the name. It stops at one that is down or that has
// the name twice, so that a namesake further on is never taken for the owner.
func (r *Realm) Find(ctx context.Context, name string, age Age) (User, error) {
	for _, source := range r.sources {
		if user, err := source.Find(ctx, name, age); !errors.Is(err, resolver.ErrNotFound) {
			return user, err
		}
	}
	return User{}, resolver.ErrNotFound
}

// Set is all realms and resolvers at one moment. It is immutable.
type Set struct {
	realms       []*Realm
	byName       map[string]*Realm
	sources      map[string]*Source
	defaultRealm string
}

// NewSet makes a set. Not every source need be in a realm, and the default may be "".
func NewSet(sources []*Source, realms []*Realm, defaultRealm string) *Set {
	s := &Set{byName: map[string]*Realm{}, sources: map[string]*Source{}, defaultRealm: defaultRealm}
	s.realms = slices.SortedFunc(slices.Values(realms), func(a, b *Realm) int { return cmp.Compare(a.name, b.name) })
	for _, r := range realms {
		s.byName[r.name] = r
	}
	for _, source := range sources {
		s.sources[source.name] = source
	}
	return s
}

// Realms returns all realms by name.
func (s *Set) Realms() []*Realm { return s.realms }

// Realm returns the realm with this lower-case name, or nil.
func (s *Set) Realm(name string) *Realm { return s.byName[name] }

// Source returns the resolver with this name, or nil.
func (s *Set) Source(name string) *Source { return s.sources[name] }

// Default returns the default realm's name, or "".
func (s *Set) Default() string { return s.defaultRealm }

// Holding returns the names of the realms that hold a resolver.
func (s *Set) Holding(resolver string) []string {
	var names []string
	for _, r := range s.realms {
		if r.Holds(resolver) {
			names = append(names, r.name)
		}
	}
	return names
}

// Split takes "user@realm" or "realm\user" apart, if that realm exists. A realm that is given wins over
// the one in the login. If neither names one, the realm is "".
func (s *Set) Split(login, given string) (name, realm string) {
	name = strings.TrimSpace(login)
	if at := strings.LastIndex(name, "@"); at >= 0 && s.byName[Normalize(name[at+1:])] != nil {
		name, realm = name[:at], name[at+1:]
	} else if before, after, found := strings.Cut(name, `\`); found && s.byName[Normalize(before)] != nil {
		name, realm = after, before
	}
	return strings.TrimSpace(name), cmp.Or(Normalize(given), Normalize(realm))
}

// Readings returns the names that a login may stand for where its realm is given. The first that somebody
// has is meant: "DOMAIN\user" is a name as it stands, or else any domain is dropped.
func (s *Set) Readings(login string) []string {
	name := strings.TrimSpace(login)
	if at := strings.LastIndex(name, "@"); at >= 0 && s.byName[Normalize(name[at+1:])] != nil {
		name = strings.TrimSpace(name[:at])
	}
	if _, user, hasDomain := strings.Cut(name, `\`); hasDomain {
		return []string{name, strings.TrimSpace(user)}
	}
	return []string{name}
}

// Normalize returns a realm's name as it is stored.
func Normalize(name string) string { return strings.ToLower(strings.TrimSpace(name)) }
