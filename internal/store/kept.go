package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/resolver"
)

// Kept reads what is kept about users as the methods of Queries do, mostly from memory. It has every change
// that was committed before its moment, by any process. What it returns is shared, so nobody changes it.
type Kept struct {
	store *Store
	since time.Time
}

// KeptSince returns a reader that is never older than a moment.
func (s *Store) KeptSince(moment time.Time) Kept { return Kept{s, moment} }

// part is one kind of data about a user.
type part[T any] struct {
	table, realm, resolver string
	read                   func(userIDs []string) (map[string]T, error)
	size                   func(T) int
	// pack and unpack, unless nil, convert to the form that is remembered, and back.
	pack   func(T) any
	unpack func(any) T
}

func (p part[T]) packed(value T) any {
	if p.pack == nil {
		return value
	}
	return p.pack(value)
}

func (p part[T]) unpacked(value any) T {
	if p.unpack == nil {
		return value.(T)
	}
	return p.unpack(value)
}

// of returns nil if none of the users has any.
func (p part[T]) of(ctx context.Context, k Kept, userIDs []string) (found map[string]T, err error) {
	if len(userIDs) == 0 {
		return nil, nil
	}
	if _, err := k.store.lookSince(ctx, k.since); err != nil {
		return nil, err
	}
	add := func(userID string, value any) {
		if found == nil {
			found = map[string]T{}
		}
		found[userID] = p.unpacked(value)
	}
	about := subject{table: p.table, resolver: p.resolver}
	unknown, generation := k.store.memory.recall(about, p.realm, userIDs, add)
	if len(unknown) == 0 {
		return found, nil
	}
	read, err := p.read(unknown)
	if err != nil {
		return nil, err
	}
	for _, about.userID = range unknown {
		entry := remembered{realm: p.realm}
		if value, has := read[about.userID]; has {
			entry.value, entry.size = p.packed(value), p.size(value)
			add(about.userID, entry.value)
		}
		k.store.memory.remember(generation, about, entry)
	}
	return found, nil
}

// mapOverhead is what Go's smallest map takes.
const mapOverhead = 600

func textsSize(texts []string) (size int) {
	for _, s := range texts {
		size += len(s) + 32
	}
	return size
}

// Marks is Queries.Marks.
func (k Kept) Marks(ctx context.Context, resolver string, userIDs ...string) (map[string]Marks, error) {
	return part[Marks]{
		table: "account_marks", resolver: resolver,
		read: func(ids []string) (map[string]Marks, error) { return k.store.Marks(ctx, resolver, ids...) },
		size: func(marks Marks) int { return len(marks.Reason) },
	}.of(ctx, k, userIDs)
}

// MayHaveMarks is false only if none of a resolver's users has marks.
func (k Kept) MayHaveMarks(ctx context.Context, resolver string) bool {
	_, err := k.store.lookSince(ctx, k.since)
	return err != nil || k.store.memory.mayHave(subject{table: "account_marks", resolver: resolver})
}

// Attributes is Queries.Attributes.
func (k Kept) Attributes(ctx context.Context, realm, resolverName string, userIDs ...string) (map[string]resolver.Fields, error) {
	return part[resolver.Fields]{
		table: "attributes", realm: realm, resolver: resolverName,
		read: func(ids []string) (map[string]resolver.Fields, error) {
			return k.store.Attributes(ctx, realm, resolverName, ids...)
		},
		size: packedSize,
		pack: packFields, unpack: unpackFields,
	}.of(ctx, k, userIDs)
}

// GroupsOf is Queries.GroupsOf.
func (k Kept) GroupsOf(ctx context.Context, realm, resolver string, userIDs ...string) (map[string][]Group, error) {
	return part[[]Group]{
		table: "group_members", realm: realm, resolver: resolver,
		read: func(ids []string) (map[string][]Group, error) { return k.store.GroupsOf(ctx, realm, resolver, ids...) },
		size: func(groups []Group) (size int) {
			for _, group := range groups {
				size += textsSize([]string{group.UUID, group.Realm, group.Name})
			}
			return size
		},
	}.of(ctx, k, userIDs)
}

// Roles is Queries.Roles.
func (k Kept) Roles(ctx context.Context, realm, resolver string, userIDs ...string) (map[string][]string, error) {
	return part[[]string]{
		table: "roles", realm: realm, resolver: resolver, size: textsSize,
		read: func(ids []string) (map[string][]string, error) { return k.store.Roles(ctx, realm, resolver, ids...) },
	}.of(ctx, k, userIDs)
}

// SSHKeyLines is Queries.SSHKeyLines.
func (k Kept) SSHKeyLines(ctx context.Context, resolver string, userIDs ...string) (map[string][]string, error) {
	return part[[]string]{
		table: "ssh_keys", resolver: resolver, size: textsSize,
		read: func(ids []string) (map[string][]string, error) { return k.store.SSHKeyLines(ctx, resolver, ids...) },
	}.of(ctx, k, userIDs)
}

// Profiles returns, by user id, the profiles of those of some users who have one.
func (k Kept) Profiles(ctx context.Context, resolver string, userIDs ...string) (map[string]map[string]string, error) {
	return part[map[string]string]{
		table: "people", resolver: resolver,
		read: func(ids []string) (map[string]map[string]string, error) {
			people, err := k.store.People(ctx, resolver, ids...)
			profiles := map[string]map[string]string{}
			for id, person := range people {
				if person.Profile != nil {
					profiles[id] = person.Profile
				}
			}
			return profiles, err
		},
		size: func(profile map[string]string) int {
			return mapOverhead + textsSize(slices.Collect(maps.Values(profile)))
		},
	}.of(ctx, k, userIDs)
}
