// Package gate lets only so much costly work run at a time, and refuses a flood of it at once.
package gate

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

const (
	// A queue that is longer than shortQueue is joined only if it should take less than expectedWait.
	shortQueue   = 16
	longestQueue = 128
	expectedWait = 3 * time.Second
	// maxWait ends a wait that turned out longer.
	maxWait = 10 * time.Second
)

// ErrBusy says that too much is waiting already. It says nothing about a store's health.
var ErrBusy = errors.New("too many passwords or unknown names are being checked; try again in a moment")

// Gate has some slots and a queue.
type Gate struct {
	slots   chan struct{}
	waiting atomic.Int32
	// usualTime is a running mean of how long a slot is held, in nanoseconds.
	usualTime atomic.Int64
}

// New returns a gate with at least one slot.
func New(slots int) *Gate { return &Gate{slots: make(chan struct{}, max(slots, 1))} }

// Enter waits for a slot. Unless it fails, leave must be called once.
func (g *Gate) Enter(ctx context.Context) (leave func(), err error) {
	ahead := int(g.waiting.Add(1))
	defer g.waiting.Add(-1)
	if ahead > longestQueue || ahead > shortQueue && time.Duration(g.usualTime.Load())*time.Duration(ahead/cap(g.slots)) > expectedWait {
		return nil, ErrBusy
	}
	select {
	case g.slots <- struct{}{}:
	case <-time.After(maxWait):
		return nil, ErrBusy
	case <-ctx.Done():
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return nil, ErrBusy
		}
		return nil, ctx.Err()
	}
	start := time.Now()
	return func() {
		took := int64(time.Since(start))
		if !g.usualTime.CompareAndSwap(0, took) {
			g.usualTime.Add((took - g.usualTime.Load()) / 4)
		}
		<-g.slots
	}, nil
}
