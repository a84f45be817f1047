package users

import (
	"context"
	"errors"
	"hash/maphash"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxOwnerLookups is how many names a walk looks up one by one. After that, reading all names of a resolver
// is cheaper: a store may have to go through all its rows for each name that it lacks.
const maxOwnerLookups = 50

// nameSet holds names, ignoring case, in 8 bytes each.
type nameSet map[uint64]struct{}

var nameSeed = maphash.MakeSeed()

// add reports whether the name is new.
func (s nameSet) add(name string) bool {
	size := len(s)
	s[maphash.String(nameSeed, text.Fold(name))] = struct{}{}
	return len(s) > size
}

func (s nameSet) has(name string) bool {
	_, found := s[maphash.String(nameSeed, text.Fold(name))]
	return found
}

// ownership tells whether a user owns their name in a realm, or a resolver ahead of theirs has it too.
type ownership struct {
	asked int
	// names are by resolver. The set of one that cuts its lists off is nil.
	names map[string]nameSet
}

// keep returns those who own their names.
func (o *ownership) keep(ctx context.Context, home *realm.Realm, found batch) ([]resolver.User, error) {
	users := found.users
	for _, ahead := range home.Sources()[:slices.Index(home.Sources(), found.source)] {
		o.asked += len(users)
		names, err := o.namesIn(ctx, ahead)
		if err != nil {
			return nil, err
		}
		var owners []resolver.User
		for _, user := range users {
			err := resolver.ErrNotFound
			if names == nil || names.has(user.Name) {
				_, err = ahead.Find(ctx, user.Name, realm.Cached)
			}
			if resolver.IsOutage(err) {
				return nil, err
			}
			if errors.Is(err, resolver.ErrNotFound) {
				owners = append(owners, user)
			}
		}
		users = owners
	}
	return users, nil
}

// namesIn returns nil where each name has to be looked up.
func (o *ownership) namesIn(ctx context.Context, source *realm.Source) (nameSet, error) {
	if names, known := o.names[source.Name()]; known || o.asked <= maxOwnerLookups {
		return names, nil
	}
	names := nameSet{}
	err := source.Call("list", func() error {
		for user, err := range source.Backend().List(ctx, resolver.Query{}) {
			if err != nil {
				return err
			}
			for _, name := range access.LoginNames(realm.User{User: user, Source: source}) {
				names.add(name)
			}
		}
		return nil
	})
	if errors.Is(err, resolver.ErrTruncated) {
		names = nil
	} else if err != nil {
		return nil, err
	}
	if o.names == nil {
		o.names = map[string]nameSet{}
	}
	o.names[source.Name()] = names
	return names, nil
}
