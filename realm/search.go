package realm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/realmkeep/realmkeep/resolver"
)

// Search is a list's question to one resolver.
type Search struct {
	// Key tells the searches of one list apart.
	Key    string
	Source *Source
	// Login, if set, is looked up as a login name.
	Login string
	// Match is as in resolver.Query.
	Match map[string]string
	Words Words
	// Limit, unless zero, stands in for the resolver's own in Collect.
	Limit int
	// IDs, unless nil, are the only users wanted, in ascending order.
	IDs []string
	// Keep, if set, returns those of a batch of users that may be shown.
	Keep func(context.Context, []resolver.User) ([]resolver.User, error)
}

// Result is one resolver's answer.
type Result struct {
	Key   string
	Users []resolver.User
	// Truncated says that there are more users than a limit let through.
	Truncated bool
	Err       error
}

// Collect runs the searches concurrently, each up to its resolver's limit. Results are in the same order.
func Collect(ctx context.Context, searches []Search) []Result {
	results := make([]Result, len(searches))
	if len(searches) == 1 {
		results[0] = searches[0].collect(ctx)
		return results
	}
	var running sync.WaitGroup
	for i, search := range searches {
		running.Go(func() {
			// Nothing above this goroutine could recover, so one faulty resolver would end the process.
			defer func() {
				if cause := recover(); cause != nil {
					results[i] = Result{Key: search.Key, Err: fmt.Errorf("panic: %v\n%s", cause, debug.Stack())}
				}
			}()
			results[i] = search.collect(ctx)
		})
	}
	running.Wait()
	return results
}

func (s Search) collect(ctx context.Context) Result {
	result, limit := Result{Key: s.Key}, cmp.Or(s.Limit, s.Source.schema.Limit)
	batch := 0
	if limit > 0 {
		batch = limit + 1
	}
	for hit, err := range s.stream(ctx, nil, Position{}, batch) {
		if errors.Is(err, resolver.ErrTruncated) || err == nil && limit > 0 && len(result.Users) == limit {
			result.Truncated = true
			break
		} else if err != nil {
			return Result{Key: s.Key, Err: err}
		}
		result.Users = appendUser(result.Users, hit.user, limit)
	}
	return result
}

// appendUser makes room for a whole page once a list turns out to be more than a few, which saves copying it again and again.
func appendUser(users []resolver.User, user resolver.User, expected int) []resolver.User {
	const few = 16
	if len(users) == few {
		users = slices.Grow(users, max(min(expected, chunkSize)-few, 0))
	}
	return append(users, user)
}

// hit is a user and the position behind them.
type hit struct {
	user resolver.User
	next Position
}

type hits = iter.Seq2[hit, error]

func failure(err error) hits { return func(yield func(hit, error) bool) { yield(hit{}, err) } }

// stream yields the search's users from a position on. It goes on after ErrTruncated if it can.
func (s Search) stream(ctx context.Context, walks Walks, from Position, batch int) hits {
	found := s.find(ctx, walks, from, batch)
	if s.Keep == nil {
		return found
	}
	return s.kept(ctx, found)
}

func (s Search) find(ctx context.Context, walks Walks, from Position, batch int) hits {
	switch {
	case s.Login != "":
		return s.byLogin(ctx, walks, from, batch)
	case s.IDs != nil:
		start, found := slices.BinarySearch(s.IDs, from.After)
		if found {
			start++
		}
		return s.byIDs(ctx, s.IDs[start:], func(_ int, id string) Position { return Position{After: id} })
	case from.Walk != "":
		return s.walk(ctx, walks, from)
	}
	return func(yield func(hit, error) bool) {
		for user, err := range s.list(ctx, resolver.Query{After: from.After, Batch: batch}) {
			next := Position{After: user.ID}
			if !s.Source.schema.Ordered {
				next = Position{Unlisted: true}
			}
			if !yield(hit{user, next}, err) {
				return
			}
		}
	}
}

// list adds the search's patterns and words to a query. With IDsOnly, it may also yield users who lack a word.
func (s Search) list(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	query.Match, query.AnyOf = s.Match, s.Words.hints(s.Source.schema)
	found := s.Source.list(ctx, query)
	if len(s.Words) == 0 || query.IDsOnly {
		return found
	}
	return func(yield func(resolver.User, error) bool) {
		for user, err := range found {
			if (err != nil || s.Words.Match(user)) && !yield(user, err) {
				return
			}
		}
	}
}

func (s Search) byLogin(ctx context.Context, walks Walks, from Position, batch int) hits {
	user, err := s.Source.Find(ctx, s.Login, Cached)
	name := s.Login
	s.Login = ""
	switch {
	case errors.Is(err, resolver.ErrAmbiguous): // They cannot log in, but an administrator has to see them.
		match := map[string]string{resolver.FieldName: name}
		maps.Copy(match, s.Match)
		s.Match = match
	case errors.Is(err, resolver.ErrNotFound), err == nil && s.IDs != nil && !slices.Contains(s.IDs, user.ID):
		s.IDs = []string{}
	case err != nil:
		return failure(err)
	case len(s.Match) == 0 && len(s.Words) == 0 && from == Position{}:
		return func(yield func(hit, error) bool) { yield(hit{user.User, Position{After: user.ID}}, nil) }
	default:
		s.IDs = []string{user.ID}
	}
	return s.find(ctx, walks, from, batch)
}

// byIDs yields, in the order of ids, those users who still exist and match.
func (s Search) byIDs(ctx context.Context, ids []string, behind func(i int, id string) Position) hits {
	return func(yield func(hit, error) bool) {
		for start := 0; start < len(ids); start += resolver.MaxIDs {
			batch := ids[start:min(start+resolver.MaxIDs, len(ids))]
			users := make(map[string]resolver.User, len(batch))
			for user, err := range s.list(ctx, resolver.Query{IDs: batch}) {
				if err == nil {
					users[user.ID] = user
				} else if !yield(hit{}, err) || !errors.Is(err, resolver.ErrTruncated) {
					return
				}
			}
			for i, id := range batch {
				if user, ok := users[id]; ok && !yield(hit{user, behind(start+i, id)}, nil) {
					return
				}
			}
		}
	}
}

// kept passes hits through Keep in batches.
func (s Search) kept(ctx context.Context, found hits) hits {
	return func(yield func(hit, error) bool) {
		var users []resolver.User
		next := map[string]Position{}
		flush := func() bool {
			if len(users) == 0 {
				return true
			}
			kept, err := s.Keep(ctx, users)
			if err != nil {
				yield(hit{}, err)
				return false
			}
			for _, user := range kept {
				if !yield(hit{user, next[user.ID]}, nil) {
					return false
				}
			}
			users = nil
			clear(next)
			return true
		}
		for h, err := range found {
			if err == nil {
				users, next[h.user.ID] = append(users, h.user), h.next
			}
			if (err != nil || len(users) == resolver.MaxIDs) && !flush() || err != nil && !yield(hit{}, err) {
				return
			}
		}
		flush()
	}
}
