package realm

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxCached is how many lookups one resolver keeps, at about 1 KiB each.
const maxCached = 10_000

// Age says whether a lookup may come from the cache.
type Age bool

// Whatever checks a password or leads to a write must be Fresh.
const (
	Fresh  Age = false
	Cached Age = true
)

// User is a user with the resolver that they come from. Their identity is (Source, ID).
type User struct {
	resolver.User
	Source *Source
}

// Observer is told how each call to a store went.
type Observer interface {
	// Called reports a call that reached the store. The error may be an answer, such as ErrNotFound.
	Called(resolver, operation string, took time.Duration, err error)
	// LookedUp reports whether the cache had a name.
	LookedUp(resolver string, hit bool)
}

// Source is an open resolver with its name and its cache.
type Source struct {
	name     string
	backend  resolver.Resolver
	schema   resolver.Schema
	observer Observer

	cache *cache.Cache[resolver.User] // nil if it is off
	// generation is part of every key, so that a lookup under way during a flush is never served after it.
	generation atomic.Uint64
}

// NewSource wraps an open resolver. The observer may be nil.
func NewSource(name string, backend resolver.Resolver, observer Observer) *Source {
	s := &Source{name: name, backend: backend, schema: backend.Schema(), observer: observer}
	if s.schema.CacheFor > 0 {
		s.cache = cache.New[resolver.User](maxCached, s.schema.CacheFor)
	}
	return s
}

// Name returns the resolver's name.
func (s *Source) Name() string { return s.name }

// Schema describes the store.
func (s *Source) Schema() resolver.Schema { return s.schema }

// Backend returns the resolver itself, for its optional interfaces. Run calls to it through Call.
func (s *Source) Backend() resolver.Resolver { return s.backend }

// SourceError says which resolver an error came from.
type SourceError struct {
	Resolver string
	Err      error
}

func (e *SourceError) Error() string { return fmt.Sprintf("resolver %s: %v", e.Resolver, e.Err) }

func (e *SourceError) Unwrap() error { return e.Err }

// Call runs one call to the store, reports it to the observer and wraps its error in a *SourceError.
func (s *Source) Call(operation string, call func() error) error {
	start := time.Now()
	err := call()
	if s.observer != nil {
		s.observer.Called(s.name, operation, time.Since(start), err)
	}
	if err != nil {
		return &SourceError{s.name, err}
	}
	return nil
}

// Find looks a login name up. Only users who were found are cached, so a new one shows at once.
func (s *Source) Find(ctx context.Context, name string, age Age) (User, error) {
	if age == Fresh || s.cache == nil {
		user, err := s.load(ctx, name)
		return User{user, s}, err
	}
	for {
		hit := true
		key := strconv.FormatUint(s.generation.Load(), 36) + " " + name
		user, err := s.cache.Load(ctx, key, func(ctx context.Context) (resolver.User, error) {
			hit = false
			return s.load(ctx, name)
		})
		// Concurrent misses share one lookup. If its caller hung up, the others must ask again.
		if hit && errors.Is(err, context.Canceled) && ctx.Err() == nil {
			continue
		}
		if s.observer != nil {
			s.observer.LookedUp(s.name, hit)
		}
		return User{user, s}, err
	}
}

func (s *Source) load(ctx context.Context, name string) (user resolver.User, err error) {
	err = s.Call("find", func() error {
		user, err = s.backend.Find(ctx, name)
		return err
	})
	return user, err
}

// ByID returns the user with this id, fresh from the store.
func (s *Source) ByID(ctx context.Context, id string) (User, error) {
	var found []resolver.User
	for user, err := range s.list(ctx, resolver.Query{IDs: []string{id}}) {
		if err != nil {
			return User{}, err
		}
		found = append(found, user)
	}
	switch len(found) {
	case 0:
		return User{}, resolver.ErrNotFound
	case 1:
		return User{found[0], s}, nil
	}
	return User{}, resolver.ErrAmbiguous
}

func (s *Source) list(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		err := s.Call("list", func() error {
			for user, err := range s.backend.List(ctx, query) {
				if err != nil || !yield(user, nil) {
					return err
				}
			}
			return nil
		})
		if err != nil {
			yield(resolver.User{}, err)
		}
	}
}

// Flush empties the cache.
func (s *Source) Flush() {
	if s.cache != nil {
		s.generation.Add(1)
		s.cache.Clear()
	}
}

// Close closes the resolver.
func (s *Source) Close() error {
	if s.cache != nil {
		s.cache.Close()
	}
	return s.backend.Close()
}

// Editable reports whether users can be created, changed and deleted in the store.
func (s *Source) Editable() bool {
	_, isWriter := s.backend.(resolver.Writer)
	return isWriter && s.schema.Editable
}
