package realm

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/realmkeep/realmkeep/resolver"
)

// chunkSize is how many ids are saved together. A shorter chunk is a walk's last.
const chunkSize = 1000

// Walks keeps lists of ids for a while, where every node can read them. An LDAP paging cookie cannot
// serve as a cursor, since it is tied to its connection.
type Walks interface {
	SaveChunk(ctx context.Context, walk string, number int, ids []string) error
	// Chunk is not found once the walk has expired.
	Chunk(ctx context.Context, walk string, number int) (ids []string, found bool, err error)
}

// rememberFirstPage saves only the first page's ids. Most lists are never continued, so listing all the
// others waits until the second page is asked for.
func rememberFirstPage(ctx context.Context, walks Walks, at Position, page []resolver.User) (Position, error) {
	if !at.Unlisted || at.Walk != "" {
		return at, nil
	}
	at.Walk = rand.Text()
	return at, walks.SaveChunk(ctx, at.Walk, 0, resolver.IDs(page))
}

func (s Search) walk(ctx context.Context, walks Walks, at Position) hits {
	return func(yield func(hit, error) bool) {
		if at.Unlisted {
			var err error
			at, err = s.listRest(ctx, walks, at.Walk)
			if err != nil && (!yield(hit{}, err) || !errors.Is(err, resolver.ErrTruncated)) {
				return
			}
		}
		for offset := at.Offset; ; offset += chunkSize - offset%chunkSize {
			ids, err := loadChunk(ctx, walks, at.Walk, offset/chunkSize)
			if err != nil {
				yield(hit{}, err)
				return
			}
			behind := func(i int, _ string) Position { return Position{Walk: at.Walk, Offset: offset + i + 1} }
			for h, err := range s.byIDs(ctx, ids[min(offset%chunkSize, len(ids)):], behind) {
				if !yield(h, err) {
					return
				}
			}
			if len(ids) < chunkSize {
				return
			}
		}
	}
}

// listRest saves the ids that the first page did not have as a new walk, holding one chunk at a time.
func (s Search) listRest(ctx context.Context, walks Walks, firstPage string) (Position, error) {
	shown, err := loadChunk(ctx, walks, firstPage, 0)
	if err != nil {
		return Position{}, err
	}
	skip := make(map[string]bool, len(shown))
	for _, id := range shown {
		skip[id] = true
	}
	walk, number := rand.Text(), 0
	var ids []string
	var truncated error
	for user, err := range s.list(ctx, resolver.Query{IDsOnly: true}) {
		switch {
		case errors.Is(err, resolver.ErrTruncated):
			truncated = err
		case err != nil:
			return Position{}, err
		case !skip[user.ID]:
			ids = append(ids, user.ID)
		}
		if len(ids) == chunkSize {
			if err := walks.SaveChunk(ctx, walk, number, ids); err != nil {
				return Position{}, err
			}
			ids, number = nil, number+1
		}
	}
	if err := walks.SaveChunk(ctx, walk, number, ids); err != nil {
		return Position{}, err
	}
	return Position{Walk: walk}, truncated
}

func loadChunk(ctx context.Context, walks Walks, walk string, number int) ([]string, error) {
	ids, found, err := walks.Chunk(ctx, walk, number)
	if err == nil && !found {
		err = ErrStalePosition
	}
	return ids, err
}
