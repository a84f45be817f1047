// Package watched keeps what is read from files up to date while the service runs.
package watched

import (
	"fmt"
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"
)

// File is a value that is read again from time to time. The last good one stays in force.
type File[T any] struct {
	flag  string
	read  func() (T, error)
	log   *slog.Logger
	value atomic.Pointer[T]

	mu sync.Mutex
	// complaint is why the file is refused, so that each cause is logged once.
	complaint string
}

// Open reads the value for the first time. The flag names it in errors and in the log.
func Open[T any](flag string, read func() (T, error), log *slog.Logger) (*File[T], error) {
	value, err := read()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	f := &File[T]{flag: flag, read: read, log: log}
	f.value.Store(&value)
	return f, nil
}

// Value returns the one in force. For a nil File it is the zero value.
func (f *File[T]) Value() (value T) {
	if f == nil {
		return value
	}
	return *f.value.Load()
}

// Refresh reads the value again.
func (f *File[T]) Refresh() {
	f.mu.Lock()
	defer f.mu.Unlock()
	value, err := f.read()
	if err != nil {
		if err.Error() != f.complaint {
			f.log.Error("a changed file is refused, and its last good content stays in force", "flag", f.flag, "error", err)
		}
		f.complaint = err.Error()
		return
	}
	f.complaint = ""
	if !reflect.DeepEqual(value, f.Value()) {
		f.value.Store(&value)
		f.log.Info("a changed file is in force", "flag", f.flag)
	}
}

// IsRefused reports whether the last Refresh failed.
func (f *File[T]) IsRefused() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.complaint != ""
}
