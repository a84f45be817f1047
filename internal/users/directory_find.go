package users

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// batch is some users of one resolver.
type batch struct {
	source *realm.Source
	users  []resolver.User
}

// find takes a walk's first lookup one step further.
func (d Directory) find(ctx context.Context, w *Walk, home *realm.Realm, limit int) ([]batch, error) {
	lookup := w.Lookups[0]
	if lookup.Name != "" {
		w.endLookup()
		return batchOf(home.Find(ctx, lookup.Name, realm.Cached))
	}
	var sources []*realm.Source
	for _, source := range home.Sources() {
		_, some, err := d.req.Extent(w.operation(), access.Subject{Realm: w.Realm, Resolver: source.Name()})
		if err != nil {
			return nil, err
		}
		if some {
			sources = append(sources, source)
		}
	}
	if lookup.IsDirect() {
		w.endLookup()
		return d.findByID(ctx, sources, lookup)
	}
	return d.findPage(ctx, w, sources, limit)
}

func batchOf(user realm.User, err error) ([]batch, error) {
	if access.NamesNobody(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return []batch{{user.Source, []resolver.User{user.User}}}, nil
}

func (d Directory) findByID(ctx context.Context, sources []*realm.Source, lookup Lookup) (batches []batch, err error) {
	if lookup.UUID != "" {
		person, err := d.db.PersonByKey(ctx, 0, lookup.UUID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		lookup.ID = person.Owner.UserID
		sources = slices.DeleteFunc(sources, func(source *realm.Source) bool { return source.Name() != person.Owner.Resolver })
	}
	for _, source := range sources {
		found, err := batchOf(source.ByID(ctx, lookup.ID))
		if err != nil {
			return nil, err
		}
		batches = append(batches, found...)
	}
	return batches, nil
}

func (d Directory) findPage(ctx context.Context, w *Walk, sources []*realm.Source, limit int) ([]batch, error) {
	searches, err := d.searchesOf(ctx, w, sources)
	if err != nil {
		return nil, err
	}
	if w.chunks == nil {
		w.chunks = memoryWalks{}
	}
	results, next, err := realm.Page(ctx, w.chunks, searches, w.cursor, limit)
	if err != nil {
		return nil, err
	}
	var batches []batch
	for _, result := range results {
		if result.Err != nil {
			return nil, result.Err
		}
		if result.Truncated {
			return nil, cutsListsOff(result.Key)
		}
		batches = append(batches, batch{d.req.Snapshot.Realms.Source(result.Key), result.Users})
	}
	if next == nil {
		w.endLookup()
	} else {
		w.cursor = *next
	}
	return batches, nil
}

func (d Directory) searchesOf(ctx context.Context, w *Walk, sources []*realm.Source) (searches []realm.Search, err error) {
	lookup := w.Lookups[0]
	if lookup.Group != "" && w.members == nil {
		if w.members, err = d.membersOf(ctx, w.Realm, lookup.Group); err != nil {
			return nil, err
		}
	}
	for _, source := range sources {
		search := realm.Search{Key: source.Name(), Source: source}
		if lookup.Group != "" {
			search.IDs = w.members[source.Name()]
			if search.IDs == nil {
				continue
			}
		}
		if lookup.Field != "" {
			search.Match = map[string]string{lookup.Field: lookup.Pattern}
		}
		if hasAllFields(source, search.Match) {
			searches = append(searches, search)
		}
	}
	return searches, nil
}

// membersOf returns the sorted ids of a group's members, by resolver.
func (d Directory) membersOf(ctx context.Context, realmName, name string) (map[string][]string, error) {
	var query Query
	var members []store.Identity
	group, err := d.db.Group(ctx, realmName, name)
	if err == nil {
		members, err = d.db.GroupMembers(ctx, group.ID)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	query.restrictTo(members)
	return query.only, nil
}

// memoryWalks is a realm.Walks for a list that stays on one node.
type memoryWalks map[string][][]string

func (m memoryWalks) SaveChunk(_ context.Context, walk string, number int, ids []string) error {
	m[walk] = append(m[walk][:number], ids)
	return nil
}

func (m memoryWalks) Chunk(_ context.Context, walk string, number int) ([]string, bool, error) {
	if number >= len(m[walk]) {
		return nil, false, nil
	}
	return m[walk][number], true, nil
}
