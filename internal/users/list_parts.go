package users

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// listPart is one resolver's share of a list.
type listPart struct {
	source *realm.Source
	// realm is the one that the records carry, or "".
	realm string
	// allowedIn are the realms in which the caller may see at least some of the resolver's users.
	allowedIn []string
	// allowedWhole says that they may see all, so that no row needs asking about.
	allowedWhole bool
}

func (p listPart) key() string { return p.realm + "/" + p.source.Name() }

// chooseParts finds what the query covers and the caller may see. It refuses a realm or a resolver that
// is named and of which they may see nothing.
func (s *search) chooseParts() error {
	if len(s.query.Realms) == 1 {
		s.req.Audit.Realm = s.query.Realms[0]
	}
	s.req.Audit.Resolver = s.query.Resolver
	switch {
	case s.query.Resolver != "":
		return s.chooseNamedResolver()
	case len(s.query.Realms) > 0:
		return s.chooseNamedRealms()
	}
	return s.chooseAllRealms()
}

func (s *search) chooseNamedResolver() error {
	op, name := s.query.operation(), s.query.Resolver
	holders := s.req.RealmsOf(name)
	if len(s.query.Realms) > 0 {
		lacksResolver := func(realmName string) bool { return !slices.Contains(holders, realmName) }
		holders = slices.DeleteFunc(slices.Clone(s.query.Realms), lacksResolver)
	}
	source := s.req.Snapshot.Realms.Source(name)
	if source == nil || len(holders) == 0 {
		// The list is empty. Only a caller who is limited to no realm may learn that.
		return s.req.Require(op, access.Subject{Resolver: name, User: policy.Any})
	}
	for _, holder := range holders {
		if err := s.addPart(holder, source); err != nil {
			return err
		}
	}
	if len(s.parts) == 0 {
		// Asked once more, so that the audit row cites a deny rule if there is one.
		return s.req.Require(op, access.Subject{Realm: holders[0], Resolver: name, User: policy.Any})
	}
	return nil
}

func (s *search) chooseNamedRealms() error {
	for _, name := range s.query.Realms {
		before := len(s.parts)
		if err := s.addRealm(s.req.Snapshot.Realms.Realm(name)); err != nil {
			return err
		}
		if len(s.parts) > before {
			continue
		}
		if err := s.req.Require(s.query.operation(), access.AnybodyIn(name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) chooseAllRealms() error {
	realms := s.req.Snapshot.Realms
	// The default realm goes first, so that the owner of a name without a realm does.
	defaultFirst := append([]*realm.Realm{realms.Realm(realms.Default())}, realms.Realms()...)
	for _, each := range defaultFirst {
		if err := s.addRealm(each); err != nil {
			return err
		}
	}
	if len(s.parts) == 0 {
		return s.req.Require(s.query.operation(), access.Anybody())
	}
	return nil
}

// addRealm takes nil for a realm that does not exist.
func (s *search) addRealm(each *realm.Realm) error {
	if each == nil {
		return nil
	}
	for _, source := range each.Sources() {
		if err := s.addPart(each.Name(), source); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) addPart(realmName string, source *realm.Source) error {
	all, some, err := s.req.Extent(s.query.operation(), access.Subject{Realm: realmName, Resolver: source.Name()})
	if !some {
		return err
	}
	wanted := listPart{source: source}
	if len(s.query.Realms) > 0 || len(s.query.Attributes) > 0 { // Custom attributes exist only within a realm.
		wanted.realm = realmName
	}
	i := slices.IndexFunc(s.parts, func(p listPart) bool { return p.source == source && p.realm == wanted.realm })
	if i < 0 {
		i = len(s.parts)
		s.parts = append(s.parts, wanted)
	}
	part := &s.parts[i]
	if !slices.Contains(part.allowedIn, realmName) {
		part.allowedIn = append(part.allowedIn, realmName)
	}
	if all {
		part.allowedWhole = true
	}
	return nil
}

// resolverSearches leaves out the resolvers that lack a field of the query.
func (s *search) resolverSearches(ctx context.Context) ([]realm.Search, error) {
	var searches []realm.Search
	for _, part := range s.parts {
		match, states := splitMatch(part.source, s.query.Match)
		match, words := splitWords(part.source, match)
		if !hasAllFields(part.source, match) {
			continue
		}
		search := realm.Search{Key: part.key(), Source: part.source, Login: s.query.login, Match: match, Words: words, Limit: s.query.AtMost}
		if s.query.only != nil {
			search.IDs = append([]string{}, s.query.only[part.source.Name()]...)
		}
		for key, pattern := range s.query.Attributes {
			ids, err := s.db.UsersWithAttribute(ctx, part.realm, part.source.Name(), key, pattern)
			if err != nil {
				return nil, err
			}
			search.IDs = intersect(search.IDs, ids)
		}
		if !part.allowedWhole {
			search.Keep = func(ctx context.Context, users []resolver.User) ([]resolver.User, error) {
				return s.allowedUsers(ctx, s.query.operation(), part.allowedIn, batch{part.source, users})
			}
		}
		if states != nil {
			if err := s.narrowToStates(ctx, &search, states); err != nil {
				return nil, err
			}
		}
		searches = append(searches, search)
	}
	return searches, nil
}

func hasAllFields(source *realm.Source, patterns map[string]string) bool {
	for field := range patterns {
		if !access.HasField(source, field) {
			return false
		}
	}
	return true
}

// intersect takes sorted ids, where nil is all.
func intersect(a, b []string) []string {
	if a == nil {
		return b
	}
	return slices.DeleteFunc(a, func(id string) bool {
		_, found := slices.BinarySearch(b, id)
		return !found
	})
}

// allowedUsers returns those on whom the caller's policies allow an operation, in one of some realms.
func (r request) allowedUsers(ctx context.Context, op access.Operation, realms []string, found batch) (kept []resolver.User, err error) {
	byRealm := make([]*access.StoredData, len(realms))
	for i, realmName := range realms {
		byRealm[i] = r.req.StoredData(ctx, realmName, found.source, resolver.IDs(found.users)...)
	}
	for _, user := range found.users {
		for _, stored := range byRealm {
			allowed, err := r.req.AllowsRow(op, stored.Subject(realm.User{User: user, Source: found.source}))
			if err != nil {
				return nil, err
			}
			if allowed {
				kept = append(kept, user)
				break
			}
		}
	}
	return kept, nil
}
