package account

import (
	"cmp"
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// listPart is one resolver's share of a list.
type listPart struct {
	source *realm.Source
	// named is the realm that the records carry, or "".
	named string
	// through are the realms in which the caller may see at least some of the resolver's users.
	through []string
	// whole says that they may see all, so that no row needs asking about.
	whole bool
}

func (p listPart) key() string { return p.named + "/" + p.source.Name() }

func (p listPart) has(field string) bool {
	_, found := p.source.Schema().Fields[field]
	return found || field == resolver.FieldName || field == resolver.FieldID
}

// listParts returns what the query covers and the caller may see. It refuses a realm or a resolver that
// is named and of which they may see nothing.
func (r *Request) listParts(query UserQuery) (parts []listPart, err error) {
	realms := r.snap.Realms
	if len(query.Realms) == 1 {
		r.entry.Realm = query.Realms[0]
	}
	r.entry.Resolver = query.Resolver
	switch {
	case query.Resolver != "":
		holders := r.realmsOf(query.Resolver)
		if len(query.Realms) > 0 {
			holders = slices.DeleteFunc(slices.Clone(query.Realms), func(name string) bool { return !slices.Contains(holders, name) })
		}
		if source := realms.Source(query.Resolver); source != nil {
			for _, holder := range holders {
				if parts, err = r.addPart(parts, query, holder, source); err != nil {
					return nil, err
				}
			}
		}
		if len(parts) == 0 && len(holders) > 0 && realms.Source(query.Resolver) != nil {
			return nil, r.refuseList(query.action, subject{realm: holders[0], resolver: query.Resolver, user: policy.Any})
		} else if len(parts) == 0 {
			return nil, r.require(query.action, subject{resolver: query.Resolver, user: policy.Any})
		}
	case len(query.Realms) > 0:
		for _, name := range query.Realms {
			before := len(parts)
			if parts, err = r.addRealm(parts, query, realms.Realm(name)); err == nil && len(parts) == before {
				err = r.require(query.action, subject{realm: name, resolver: policy.Any, user: policy.Any})
			}
			if err != nil {
				return nil, err
			}
		}
	default:
		// The default realm goes first, so that the owner of a name without a realm does.
		for _, each := range append([]*realm.Realm{realms.Realm(realms.Default())}, realms.Realms()...) {
			if parts, err = r.addRealm(parts, query, each); err != nil {
				return nil, err
			}
		}
		if len(parts) == 0 {
			return nil, r.require(query.action, anybody)
		}
	}
	return parts, nil
}

// refuseList asks once more, so that the audit row cites a deny rule if there is one.
func (r *Request) refuseList(action string, about subject) error {
	return cmp.Or(r.require(action, about), forbidden(action))
}

func (r *Request) addRealm(parts []listPart, query UserQuery, each *realm.Realm) (_ []listPart, err error) {
	if each == nil {
		return parts, nil
	}
	for _, source := range each.Sources() {
		if parts, err = r.addPart(parts, query, each.Name(), source); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (r *Request) addPart(parts []listPart, query UserQuery, realmName string, source *realm.Source) ([]listPart, error) {
	about := subject{realm: realmName, resolver: source.Name()}
	whole, err := r.allows(r.question(query.action, about))
	some := whole
	if !whole && err == nil {
		about.user = policy.Any
		some, err = r.allows(r.question(query.action, about))
	}
	if !some {
		return parts, err
	}
	named := ""
	if len(query.Realms) > 0 || len(query.Attributes) > 0 { // Custom attributes exist only within a realm.
		named = realmName
	}
	i := slices.IndexFunc(parts, func(p listPart) bool { return p.source == source && p.named == named })
	if i < 0 {
		i, parts = len(parts), append(parts, listPart{source: source, named: named})
	}
	if !slices.Contains(parts[i].through, realmName) {
		parts[i].through = append(parts[i].through, realmName)
	}
	parts[i].whole = parts[i].whole || whole
	return parts, nil
}

// searches leaves out the resolvers that lack a field of the query.
func (r *Request) searches(ctx context.Context, query UserQuery, login string, parts []listPart) ([]realm.Search, error) {
	var searches []realm.Search
nextPart:
	for _, part := range parts {
		for field := range query.Match {
			if !part.has(field) {
				continue nextPart
			}
		}
		search := realm.Search{Key: part.key(), Source: part.source, Login: login, Match: query.Match}
		if query.only != nil {
			search.IDs = append([]string{}, query.only[part.source.Name()]...)
		}
		for key, pattern := range query.Attributes {
			ids, err := r.svc.db.UsersWithAttribute(ctx, part.named, part.source.Name(), key, pattern)
			if err != nil {
				return nil, err
			}
			search.IDs = intersect(search.IDs, ids)
		}
		if !part.whole {
			search.Keep = func(ctx context.Context, users []resolver.User) ([]resolver.User, error) {
				return r.visible(ctx, query.action, part, users)
			}
		}
		searches = append(searches, search)
	}
	return searches, nil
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

// visible keeps the users whom the caller's policies match. A row that lacks what a condition reads is
// one that the policy does not match, and does not spoil the list.
func (r *Request) visible(ctx context.Context, action string, part listPart, users []resolver.User) ([]resolver.User, error) {
	allowed := make([]bool, len(users))
	for _, realmName := range part.through {
		kept := r.keptAbout(ctx, realmName, part.source, idsOf(users)...)
		for i, user := range users {
			if allowed[i] {
				continue
			}
			question := r.question(action, kept.subject(realmName, realm.User{User: user, Source: part.source}))
			question.Lenient = true
			var err error
			if allowed[i], err = r.allows(question); err != nil {
				return nil, err
			}
		}
	}
	var kept []resolver.User
	for i, user := range users {
		if allowed[i] {
			kept = append(kept, user)
		}
	}
	return kept, nil
}
