package realm

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/resolver"
)

// ErrStalePosition says that a list cannot be continued, since its resolvers changed or its walk expired.
var ErrStalePosition = errors.New("the position is no longer valid")

// Position is a place within one search. The zero Position is its start.
type Position struct {
	// After is the id of the last user, where ids have an order.
	After string `json:"a,omitempty"`
	// Walk names the saved ids of a store without an order, and Offset counts those already read.
	Walk   string `json:"w,omitempty"`
	Offset int    `json:"o,omitempty"`
	// Unlisted says that Walk holds only the ids of the first page, and the rest are yet to be listed.
	Unlisted bool `json:"u,omitempty"`
}

// Cursor is where a list goes on. The zero Cursor is its start.
type Cursor struct {
	Key string `json:"k"`
	Position
}

// Page reads up to limit users, past the resolvers' own limits, and returns where to go on, or nil at the
// end. A resolver that fails before its first user is reported in its Result and passed over. One that
// fails later is an error, so that the same cursor can be tried again and nobody is left out.
func Page(ctx context.Context, walks Walks, searches []Search, from Cursor, limit int) ([]Result, *Cursor, error) {
	if from.Offset < 0 {
		return nil, nil, ErrStalePosition
	}
	if from.Key != "" {
		start := slices.IndexFunc(searches, func(s Search) bool { return s.Key == from.Key })
		if start < 0 {
			return nil, nil, ErrStalePosition
		}
		searches = searches[start:]
	}
	var results []Result
	for _, search := range searches {
		result, at, more := search.page(ctx, walks, from.Position, limit)
		switch {
		case result.Err != nil && at != Position{}:
			return nil, nil, result.Err
		case result.Err != nil && limit == 0:
			return results, &Cursor{Key: search.Key}, nil // The next page will report it.
		}
		results = append(results, result)
		if more {
			at, err := rememberFirstPage(ctx, walks, at, result.Users)
			return results, &Cursor{search.Key, at}, err
		}
		from, limit = Cursor{}, limit-len(result.Users)
	}
	return results, nil, nil
}

// page reads one user more than there is room for, so that the last page is known to be the last.
func (s Search) page(ctx context.Context, walks Walks, at Position, room int) (result Result, reached Position, more bool) {
	result.Key = s.Key
	for hit, err := range s.stream(ctx, walks, at, room+1) {
		switch {
		case errors.Is(err, resolver.ErrTruncated):
			result.Truncated = true
		case err != nil:
			result.Err = err
			return result, at, false
		case len(result.Users) == room:
			return result, at, true
		default:
			result.Users, at = appendUser(result.Users, hit.user, room), hit.next
		}
	}
	return result, at, false
}
