package cache

import (
	"context"
	"time"

	"github.com/maypok86/otter/v2"
)

type otterEntries struct{ cache *otter.Cache[string, any] }

// Inlining would show otter's types to the caller's package.
//
//go:noinline
func newEntries(size int, lifetime time.Duration) entries {
	options := &otter.Options[string, any]{MaximumSize: size}
	if lifetime > 0 {
		options.ExpiryCalculator = otter.ExpiryWriting[string, any](lifetime)
	}
	return otterEntries{otter.Must(options)}
}

func (e otterEntries) get(key string) (any, bool) { return e.cache.GetIfPresent(key) }

func (e otterEntries) load(ctx context.Context, key string, read func(context.Context) (any, error)) (any, error) {
	loader := func(ctx context.Context, _ string) (any, error) { return read(ctx) }
	return e.cache.Get(ctx, key, otter.LoaderFunc[string, any](loader))
}

func (e otterEntries) set(key string, value any) { e.cache.Set(key, value) }

func (e otterEntries) delete(key string) { e.cache.Invalidate(key) }

func (e otterEntries) clear() { e.cache.InvalidateAll() }

func (e otterEntries) close() { e.cache.StopAllGoroutines() }
