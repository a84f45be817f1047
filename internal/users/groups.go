package users

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// Group is a group of a realm's users.
type Group = store.Group

// GroupRef names a group by its name or its UUID. Without a realm it is in the default one.
type GroupRef struct {
	Realm, Key string
}

// realmOf returns the realm that a request about groups is for, if the caller may do the operation there.
func (g Groups) realmOf(ctx context.Context, op access.Operation, named string) (string, error) {
	if !g.req.Caller.IsAdmin() {
		return g.req.Caller.Realm, g.req.Require(op, g.req.Self(ctx))
	}
	name := cmp.Or(realm.Normalize(named), g.req.Snapshot.Realms.Default())
	g.req.Audit.Realm = name
	if err := g.req.Require(op, access.AnybodyIn(cmp.Or(name, policy.Any))); err != nil {
		return "", err
	}
	if name == "" {
		return "", access.ErrNoRealm
	}
	return name, nil
}

// List returns a realm's groups, or for an ordinary user their own.
func (g Groups) List(ctx context.Context, realmName string) ([]Group, error) {
	if !g.req.Caller.IsAdmin() {
		return g.Of(ctx, access.Ref{})
	}
	realmName, err := g.realmOf(ctx, access.ReadGroups, realmName)
	if err != nil {
		return nil, err
	}
	return g.db.Groups(ctx, realmName)
}

// Of returns the groups that a user is in.
func (g Groups) Of(ctx context.Context, ref access.Ref) ([]Group, error) {
	target, err := g.req.Locate(ctx, ref, access.ReadGroups)
	if err != nil {
		return nil, err
	}
	byUser, err := g.req.Kept().GroupsOf(ctx, target.Realm, target.Source.Name(), target.ID)
	return byUser[target.ID], err
}

// Get returns one group. To an ordinary user, one that they are not in does not exist.
func (g Groups) Get(ctx context.Context, ref GroupRef) (Group, error) {
	group, err := g.find(ctx, access.ReadGroups, ref)
	if err != nil || g.req.Caller.IsAdmin() {
		return group, err
	}
	own, err := g.Of(ctx, access.Ref{})
	if err == nil && !slices.Contains(own, group) {
		return Group{}, noSuchGroup(ref.Key)
	}
	return group, err
}

func (g Groups) find(ctx context.Context, op access.Operation, ref GroupRef) (Group, error) {
	realmName, err := g.realmOf(ctx, op, ref.Realm)
	if err != nil {
		return Group{}, err
	}
	group, err := g.db.Group(ctx, realmName, ref.Key)
	if errors.Is(err, store.ErrNotFound) {
		err = noSuchGroup(ref.Key)
	}
	return group, err
}

func noSuchGroup(key string) error { return fault.NotFound.New("there is no group %.255q here", key) }

// MembersOf returns the query for those members of a group whom the caller may see.
func (g Groups) MembersOf(ctx context.Context, ref GroupRef) (Group, Query, error) {
	group, err := g.Get(ctx, ref)
	query := Query{Realms: []string{group.Realm}, ofMembers: true}
	if err != nil || !g.req.Caller.IsAdmin() {
		return group, query, err
	}
	members, err := g.db.GroupMembers(ctx, group.ID)
	query.restrictTo(members)
	return group, query, err
}
