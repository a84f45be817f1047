package users

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Stores shows a linked MFA server each resolver's users by themselves. No policy binds it, and it writes nothing.
type Stores struct{ directory Directory }

// StoresFor is for a request that login.Service's DoAsLink has begun.
func StoresFor(req *access.Request) Stores {
	return Stores{Directory{request{req: req, db: req.Node.DB}}}
}

// Names returns those of all resolvers.
func (s Stores) Names() []string { return slices.Sorted(maps.Keys(s.directory.req.Snapshot.Resolvers)) }

// Has reports whether there is a resolver of that name, in any case.
func (s Stores) Has(name string) bool { return s.directory.req.Snapshot.SourceInAnyCase(name) != nil }

// Next is Directory's for one resolver. A name or an id that several users have is an error: the MFA server
// would take "nobody" for leave to go on to a namesake, or to let anybody in.
func (s Stores) Next(ctx context.Context, resolverName string, w *Walk, limit int) ([]Listing, error) {
	req := s.directory.req
	source := req.Snapshot.SourceInAnyCase(resolverName)
	if source == nil {
		return nil, realm.ErrStalePosition
	}
	if lookup := w.Lookups[0]; lookup.IsDirect() || lookup.Group != "" {
		w.endLookup()
		return s.lookUp(ctx, w, source, lookup)
	}
	batches, err := s.directory.findPage(ctx, w, []*realm.Source{source}, limit)
	if len(batches) == 0 {
		return nil, err
	}
	return s.directory.describe(ctx, &Walk{}, batch{source, w.firstOfEachName(batches[0].users)})
}

// lookUp finds nobody by a UUID or a group, which are not shown here.
func (s Stores) lookUp(ctx context.Context, w *Walk, source *realm.Source, lookup Lookup) ([]Listing, error) {
	user, err := realm.User{}, resolver.ErrNotFound
	if lookup.Name != "" {
		user, err = source.Find(ctx, lookup.Name, realm.Cached)
	} else if lookup.ID != "" {
		user, err = source.ByID(ctx, lookup.ID)
	}
	if errors.Is(err, resolver.ErrNotFound) || err == nil && len(w.firstOfEachName([]resolver.User{user.User})) == 0 {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	marks, err := s.directory.req.WholeMarks(ctx, user)
	if err != nil {
		return nil, err
	}
	user.State = cmp.Or(access.StateOf(user.State, marks), resolver.Active)
	return []Listing{{User: user, Logins: access.LoginNames(user)}}, nil
}
