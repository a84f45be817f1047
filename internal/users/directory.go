package users

import (
	"context"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file shows a realm as one directory, in which each name stands once. A local administrator sees whom
// their policies allow, and anybody else only themself.

// maxNamedAttributes bounds the custom attributes of one realm that a schema lists.
const maxNamedAttributes = 1000

// Lookup is one way to some users. At most one way is set, and the zero Lookup finds all.
type Lookup struct {
	Name, ID, UUID, Group string
	// Field is searched for Pattern.
	Field, Pattern string
	// IsLoose marks a search that only adds other spellings of a name.
	IsLoose bool
}

// IsDirect reports whether the lookup names one user.
func (l Lookup) IsDirect() bool { return l.Name != "" || l.ID != "" || l.UUID != "" }

// Walk is a search that is read batch by batch, possibly over several requests.
type Walk struct {
	Realm string
	// Lookups are those that have not ended yet. A user whom several find comes once.
	Lookups []Lookup
	Details Details
	// OfMembers asks only for names and groups, which needs grouplist in place of userlist.
	OfMembers bool

	cursor  realm.Cursor
	chunks  memoryWalks
	members map[string][]string
	seen    nameSet
	owners  ownership
}

// Done reports whether the walk has ended.
func (w *Walk) Done() bool { return len(w.Lookups) == 0 }

func (w *Walk) endLookup() {
	w.Lookups = w.Lookups[1:]
	w.cursor, w.chunks, w.members = realm.Cursor{}, nil, nil
}

func (w *Walk) operation() access.Operation {
	if w.OfMembers {
		return access.ReadGroups
	}
	return access.ListUsers
}

// Shows reports whether a realm exists, and the caller may see anybody or any group in it.
func (d Directory) Shows(realmName string) (bool, error) {
	if d.req.Snapshot.Realms.Realm(realmName) == nil {
		return false, nil
	}
	if !d.req.Caller.IsLocalAdmin() {
		return realmName == d.req.Caller.Realm, nil
	}
	if allowed, err := d.req.Allows(access.ListUsers, access.AnybodyIn(realmName)); allowed || err != nil {
		return allowed, err
	}
	return d.req.Allows(access.ReadGroups, access.AnybodyIn(realmName))
}

// Realms returns those that the directory shows.
func (d Directory) Realms() (names []string, err error) {
	for _, each := range d.req.Snapshot.Realms.Realms() {
		shown, err := d.Shows(each.Name())
		if err != nil {
			return nil, err
		}
		if shown {
			names = append(names, each.Name())
		}
	}
	return names, nil
}

// Groups returns a realm's groups, or none if the caller may not list them.
func (d Directory) Groups(ctx context.Context, realmName string) ([]Group, error) {
	if !d.req.Caller.IsLocalAdmin() {
		return nil, nil
	}
	if allowed, err := d.req.Allows(access.ReadGroups, access.AnybodyIn(realmName)); !allowed {
		return nil, err
	}
	return d.db.Groups(ctx, realmName)
}

// FieldNames returns the names of the fields and custom attributes that the caller may come across.
func (d Directory) FieldNames(ctx context.Context) (names []string, err error) {
	if self := d.req.Caller; !self.IsLocalAdmin() {
		own, err := d.Next(ctx, &Walk{Realm: self.Realm, Lookups: []Lookup{{}}, Details: Details{Attributes: true}}, 1)
		for _, listing := range own {
			names = slices.AppendSeq(slices.Collect(maps.Keys(listing.Fields)), maps.Keys(listing.Custom))
		}
		return names, err
	}
	for _, each := range d.req.Snapshot.Realms.Realms() {
		all, some, err := d.req.Extent(access.ListUsers, access.Subject{Realm: each.Name()})
		if err != nil {
			return nil, err
		}
		if some {
			for _, source := range each.Sources() {
				names = slices.AppendSeq(names, maps.Keys(source.Schema().Fields))
			}
		}
		if all {
			keys, err := d.db.AttributeKeys(ctx, each.Name(), maxNamedAttributes)
			if err != nil {
				return nil, err
			}
			names = append(names, keys...)
		}
	}
	return names, nil
}

// Next reads up to limit more users of a walk. It may find none, and the walk still go on. A store that
// fails or cuts its list off is an error.
func (d Directory) Next(ctx context.Context, w *Walk, limit int) ([]Listing, error) {
	home := d.req.Snapshot.Realms.Realm(w.Realm)
	switch {
	case home == nil && w.cursor != realm.Cursor{}:
		return nil, realm.ErrStalePosition
	case home == nil:
		w.Lookups = nil
		return nil, nil
	case !d.req.Caller.IsLocalAdmin():
		w.Lookups = nil
		return d.ownListing(ctx, w)
	}
	lookup := w.Lookups[0]
	batches, err := d.find(ctx, w, home, limit)
	if err != nil {
		return nil, err
	}
	var listings []Listing
	for _, found := range batches {
		if found.users, err = d.permitted(ctx, w.operation(), w.Realm, found); err != nil {
			return nil, err
		}
		if lookup.Name == "" {
			if found.users, err = w.owners.keep(ctx, home, found); err != nil {
				return nil, err
			}
		}
		found.users = w.firstOfEachName(found.users)
		more, err := d.describe(ctx, w, found)
		if err != nil {
			return nil, err
		}
		listings = append(listings, more...)
	}
	return listings, nil
}

// ownListing has only the name where the policies keep the user from listing themself.
func (d Directory) ownListing(ctx context.Context, w *Walk) ([]Listing, error) {
	self := d.req.Caller
	if w.Realm != self.Realm || w.OfMembers {
		return nil, nil
	}
	mayList, err := d.req.AllowsRow(access.ListUsers, d.req.Self(ctx))
	if err != nil {
		return nil, err
	}
	if !mayList && !self.IsAdmin() {
		bare := realm.User{User: resolver.User{ID: self.User.ID, Name: self.Name}, Source: self.User.Source}
		return []Listing{{User: bare, DisplayName: self.Name, HidesGroups: true}}, nil
	}
	return d.describe(ctx, w, batch{self.User.Source, []resolver.User{self.User.User}})
}

// permitted returns the users on whom the caller may do an operation.
func (d Directory) permitted(ctx context.Context, op access.Operation, realmName string, found batch) ([]resolver.User, error) {
	if len(found.users) > 1 {
		all, some, err := d.req.Extent(op, access.Subject{Realm: realmName, Resolver: found.source.Name()})
		if all {
			return found.users, nil
		}
		if !some {
			return nil, err
		}
	}
	return d.allowedUsers(ctx, op, []string{realmName}, found)
}

func (w *Walk) firstOfEachName(users []resolver.User) []resolver.User {
	if isOnlyUser := w.seen == nil && w.Done() && len(users) == 1; isOnlyUser {
		return users
	}
	if w.seen == nil {
		w.seen = nameSet{}
	}
	return slices.DeleteFunc(users, func(user resolver.User) bool { return !w.seen.add(user.Name) })
}
