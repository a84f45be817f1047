package auth

import (
	"context"
	"sync"
	"time"
)

const (
	// minRefusalTime is above a directory's round trips and the usual hashes.
	minRefusalTime = 200 * time.Millisecond
	maxRefusalTime = 2 * time.Second
	// paceMemory is how long a slow check keeps refusals slow.
	paceMemory = 10 * time.Minute
)

// Pacer makes every refused login take as long as the slowest recent password check, so that the time
// does not tell whether the user exists. Waiting costs nothing, where a decoy hash would cost a core and
// still differ from each store's own. The zero Pacer is ready for use.
type Pacer struct {
	mu      sync.Mutex
	slowest time.Duration
	when    time.Time
}

// Saw notes how long it took to find a user and check their password.
func (p *Pacer) Saw(took time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if took > p.slowest || time.Since(p.when) > paceMemory {
		p.slowest, p.when = took, time.Now()
	}
}

// Wait returns when a refusal of a login that began at start is due.
func (p *Pacer) Wait(ctx context.Context, start time.Time) {
	p.mu.Lock()
	due := minRefusalTime
	if time.Since(p.when) <= paceMemory {
		due = min(max(p.slowest, minRefusalTime), maxRefusalTime)
	}
	p.mu.Unlock()
	_ = sleep(ctx, time.Until(start.Add(due))) // Nobody is left to answer if it is cut short.
}
