package users

import (
	"cmp"
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Details say what a walk reads besides the store's own fields and the state.
type Details struct {
	DisplayName, Attributes, Groups, Keys, UUID bool
}

// Listing is a user in a directory. It lacks the details that were not asked for, or that policies hide.
type Listing struct {
	realm.User
	Logins            []string
	DisplayName, UUID string
	Custom            resolver.Fields
	// Groups are names, and Keys lines of authorized_keys.
	Groups, Keys []string
	// HidesGroups tells groups that the caller may not see from none.
	HidesGroups bool
}

// keptDetails are by user id.
type keptDetails struct {
	marks    map[string]store.Marks
	profiles map[string]map[string]string
	custom   map[string]resolver.Fields
	groups   map[string][]Group
	keys     map[string][]string
	people   map[string]store.Person
}

func (d Directory) describe(ctx context.Context, w *Walk, found batch) ([]Listing, error) {
	kept, err := d.readDetails(ctx, w, found)
	if err != nil {
		return nil, err
	}
	listings := make([]Listing, len(found.users))
	for i, user := range found.users {
		if w.OfMembers {
			user = resolver.User{ID: user.ID, Name: user.Name}
		} else {
			user.State = cmp.Or(access.StateOf(user.State, kept.marks[user.ID]), resolver.Active)
		}
		listing := Listing{User: realm.User{User: user, Source: found.source}}
		listing.Logins = access.LoginNames(listing.User)
		listing.UUID = kept.people[user.ID].UUID
		listing.Custom = kept.custom[user.ID]
		listing.Keys = kept.keys[user.ID]
		groups, maySee := kept.groups[user.ID]
		listing.HidesGroups = !maySee
		for _, group := range groups {
			listing.Groups = append(listing.Groups, group.Name)
		}
		if w.Details.DisplayName { // Without the custom attributes, which must not stand in for a field.
			person := Person{Record: Record{User: listing.User}, Person: store.Person{Profile: kept.profiles[user.ID]}}
			listing.DisplayName = person.DisplayName()
		}
		listings[i] = listing
	}
	return listings, nil
}

func (d Directory) readDetails(ctx context.Context, w *Walk, found batch) (kept keptDetails, err error) {
	db, resolverName, ids := d.req.Kept(), found.source.Name(), resolver.IDs(found.users)
	if w.Details.Groups {
		if kept.groups, err = db.GroupsOf(ctx, w.Realm, resolverName, ids...); err != nil {
			return kept, err
		}
		if kept.groups, err = permittedPart(ctx, d, access.ReadGroups, w.Realm, found, kept.groups); err != nil {
			return kept, err
		}
	}
	if w.OfMembers {
		return kept, nil
	}
	if w.Details.Keys {
		if kept.keys, err = db.SSHKeyLines(ctx, resolverName, ids...); err != nil {
			return kept, err
		}
		if kept.keys, err = permittedPart(ctx, d, access.ReadKeys, w.Realm, found, kept.keys); err != nil {
			return kept, err
		}
	}
	if w.Details.DisplayName {
		if kept.profiles, err = db.Profiles(ctx, resolverName, ids...); err != nil {
			return kept, err
		}
	}
	if w.Details.Attributes {
		if kept.custom, err = db.Attributes(ctx, w.Realm, resolverName, ids...); err != nil {
			return kept, err
		}
	}
	if w.Details.UUID {
		if kept.people, err = d.permanentIDs(ctx, resolverName, ids); err != nil {
			return kept, err
		}
	}
	kept.marks, err = d.req.ListedMarks(ctx, found.source, found.users...)
	return kept, err
}

// permittedPart has an item, be it empty, for exactly those users on whom the caller may do an operation.
func permittedPart[T any](ctx context.Context, d Directory, op access.Operation, realmName string, found batch, byUser map[string][]T) (map[string][]T, error) {
	users, err := d.permitted(ctx, op, realmName, found)
	part := make(map[string][]T, len(users))
	for _, user := range users {
		part[user.ID] = byUser[user.ID]
	}
	return part, err
}
