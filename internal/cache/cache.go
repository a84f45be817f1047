// Package cache keeps a bounded number of values in memory.
//
// It is the only package that sees otter. Go compiles a generic type again in every package that can
// reach one of its instances, even through a private field, and otter is large. So the one instance
// here stands behind an interface.
package cache

import (
	"context"
	"time"
)

// Cache holds values by text. It is safe for concurrent use.
type Cache[V any] struct{ entries entries }

type entries interface {
	get(key string) (any, bool)
	load(ctx context.Context, key string, read func(context.Context) (any, error)) (any, error)
	set(key string, value any)
	delete(key string)
	clear()
	close()
}

// New returns a cache of at most size values. Each is kept for lifetime, or for zero until it is pushed out.
func New[V any](size int, lifetime time.Duration) *Cache[V] {
	return &Cache[V]{newEntries(size, lifetime)}
}

// Get returns a value, if the cache has it.
func (c *Cache[V]) Get(key string) (value V, found bool) {
	stored, found := c.entries.get(key)
	value, _ = stored.(V)
	return value, found
}

// Load returns a value, and calls read if the cache lacks it. Concurrent misses share one call.
// An error is not kept.
func (c *Cache[V]) Load(ctx context.Context, key string, read func(context.Context) (V, error)) (V, error) {
	stored, err := c.entries.load(ctx, key, func(ctx context.Context) (any, error) { return read(ctx) })
	value, _ := stored.(V)
	return value, err
}

// Set adds or replaces a value.
func (c *Cache[V]) Set(key string, value V) { c.entries.set(key, value) }

// Delete removes a value.
func (c *Cache[V]) Delete(key string) { c.entries.delete(key) }

// Clear removes all values.
func (c *Cache[V]) Clear() { c.entries.clear() }

// Close stops the goroutine that removes expired values.
func (c *Cache[V]) Close() { c.entries.close() }
