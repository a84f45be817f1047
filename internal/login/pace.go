package login

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// minRefusalTime is above a directory's round trips and the usual hashes.
	minRefusalTime = 200 * time.Millisecond
	maxRefusalTime = 2 * time.Second
	// paceMemory is how long a slow check keeps refusals slow.
	paceMemory = 10 * time.Minute
)

// pacer makes every refused login take as long as the slowest recent password check, so that the time
// does not tell whether the user exists. Waiting costs nothing, where a decoy hash would cost a core and
// still differ from each store's own. The zero pacer is ready for use.
type pacer struct {
	mu      sync.Mutex
	slowest time.Duration
	when    time.Time
	running atomic.Int32
}

// timedCheck is a password check whose time is being taken.
type timedCheck struct {
	pacer *pacer
	start time.Time
	alone bool
}

// Begin starts the clock. End must be called once.
func (p *pacer) Begin() timedCheck { return timedCheck{p, time.Now(), p.running.Add(1) == 1} }

// End notes the time of a check that gave an answer. One that may have queued behind others says
// nothing about its own cost, and would let a burst slow everybody down.
func (c timedCheck) End(answered bool) {
	c.pacer.running.Add(-1)
	if answered && c.alone {
		c.pacer.saw(time.Since(c.start))
	}
}

func (p *pacer) saw(took time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if took > p.slowest || time.Since(p.when) > paceMemory {
		p.slowest, p.when = took, time.Now()
	}
}

// Brake returns when a login that was paused or found no room is due. Were it answered at once, its client
// would be back at once, and a flood of them would crowd everything else out.
func (*pacer) Brake(ctx context.Context, start time.Time) {
	_ = sleep(ctx, time.Until(start.Add(minRefusalTime))) // Nobody is left to answer if it is cut short.
}

// Wait returns when a refusal of a login that began at start is due.
func (p *pacer) Wait(ctx context.Context, start time.Time) {
	p.mu.Lock()
	due := minRefusalTime
	if time.Since(p.when) <= paceMemory {
		due = min(max(p.slowest, minRefusalTime), maxRefusalTime)
	}
	p.mu.Unlock()
	_ = sleep(ctx, time.Until(start.Add(due))) // Nobody is left to answer if it is cut short.
}
