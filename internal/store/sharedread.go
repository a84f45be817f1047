package store

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// sharedRead lets concurrent requests share one query, and yet gives none an answer from before it asked.
// One read runs at a time. The zero value has made none.
type sharedRead[T any] struct {
	mu sync.Mutex
	// ended is closed when the read under way has, and is nil without one.
	ended chan struct{}
	last  *readResult[T]
}

type readResult[T any] struct {
	begun time.Time
	value T
	err   error
}

// since returns the result of a read that began after a moment, and makes one if there is none.
func (s *sharedRead[T]) since(ctx context.Context, moment time.Time, read func(context.Context) (T, error)) (T, error) {
	for {
		s.mu.Lock()
		last, ended := s.last, s.ended
		if last != nil && last.begun.After(moment) {
			s.mu.Unlock()
			return last.value, last.err
		}
		if ended == nil {
			s.ended = make(chan struct{})
			s.mu.Unlock()
			return s.run(ctx, read)
		}
		s.mu.Unlock()

		select {
		case <-ended:
		case <-ctx.Done():
			return *new(T), unavailable(ctx.Err())
		}
	}
}

func (s *sharedRead[T]) run(ctx context.Context, read func(context.Context) (T, error)) (T, error) {
	var shared *readResult[T]
	defer func() { // Also if read panics.
		s.mu.Lock()
		defer s.mu.Unlock()
		close(s.ended)
		s.ended, s.last = nil, shared
	}()
	runtime.Gosched() // Requests that are ready to run get as far as this read, and share it.
	begun := time.Now()
	value, err := read(ctx)
	if err == nil || ctx.Err() == nil { // That its own client hung up is no answer for the others.
		shared = &readResult[T]{begun, value, err}
	}
	return value, err
}
