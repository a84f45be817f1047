package login

import (
	"context"
	"crypto/rand"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	// maxCounters bounds the throttle's memory to some tens of MiB.
	maxCounters = 200_000
	// An attempt waits this long for those ahead of it to turn out right or wrong.
	maxQueueTime = 5 * time.Second
	queuePoll    = 10 * time.Millisecond
)

// Limits say how many wrong passwords cause a pause. Zero is no limit.
type Limits struct {
	PerUser, PerAddress int
	Window              time.Duration
}

// DefaultLimits let a user mistype often, and a guesser try under a thousand passwords a day.
var DefaultLimits = Limits{PerUser: 10, PerAddress: 100, Window: 15 * time.Minute}

// paused refuses an attempt. Retry-After takes whole seconds.
func paused(wait time.Duration) error {
	failure := fault.Throttled.New("too many wrong passwords; try again later, or ask an administrator to lift the pause")
	failure.RetryAfter = (wait + time.Second - 1).Truncate(time.Second)
	return failure
}

// Throttle counts wrong passwords in a sliding window. Attempts under way count too, so that parallel
// guesses get no more tries than guesses in a row.
type Throttle struct {
	limits Limits
	shared SharedCounters

	mu       sync.Mutex
	failures *cache.Cache[[]time.Time]
	underWay map[string]int
}

// SharedCounters count for all nodes together. While they cannot be reached they grant every try, and
// each node's own count holds.
type SharedCounters interface {
	// Reserve neither grants nor pauses while the remaining tries are all under way.
	Reserve(ctx context.Context, key, attempt string, limit int, window time.Duration) (granted bool, pause time.Duration)
	End(key, attempt string, wrong bool, window time.Duration)
	Lift(key string, upTo time.Time)
}

// NewThrottle returns a throttle that has counted nothing. shared may be nil.
func NewThrottle(limits Limits, shared SharedCounters) *Throttle {
	return &Throttle{limits: limits, shared: shared, underWay: map[string]int{}, failures: cache.New[[]time.Time](maxCounters, limits.Window)}
}

// Close stops the goroutine that forgets old failures.
func (t *Throttle) Close() { t.failures.Close() }

// Counter names what is counted.
type Counter struct {
	Key       string
	isAddress bool
}

// userCounter counts for somebody who exists, under whatever name they came.
func userCounter(who store.Identity) Counter {
	return Counter{Key: fingerprint("user " + who.String())}
}

// nameCounter counts for a name that nobody has, so that a pause does not tell the two apart.
func nameCounter(realm, name string) Counter {
	return Counter{Key: fingerprint("name " + realm + "/" + text.Fold(name))}
}

func addressCounter(client netip.Addr) Counter {
	return Counter{Key: text.ClientNetwork(client).String(), isAddress: true}
}

// Attempt is a reserved try. End must be called once.
type Attempt struct {
	throttle *Throttle
	key, id  string
}

// Reserve takes one of a counter's tries, or refuses if the counter is paused.
func (t *Throttle) Reserve(ctx context.Context, counter Counter) (Attempt, error) {
	limit := t.limits.PerUser
	if counter.isAddress {
		limit = t.limits.PerAddress
	}
	if limit == 0 {
		return Attempt{}, nil
	}
	attempt := Attempt{t, counter.Key, rand.Text()}
	for deadline := time.Now().Add(maxQueueTime); time.Now().Before(deadline); {
		granted, pause := t.try(ctx, attempt, limit)
		if granted {
			return attempt, nil
		}
		if pause > 0 {
			return Attempt{}, paused(pause)
		}
		if err := sleep(ctx, queuePoll); err != nil {
			return Attempt{}, err
		}
	}
	return Attempt{}, paused(time.Second)
}

// try asks this node's count, and then the one of all nodes.
func (t *Throttle) try(ctx context.Context, attempt Attempt, limit int) (granted bool, pause time.Duration) {
	granted, pause = t.reserveHere(attempt.key, limit)
	if !granted || t.shared == nil {
		return granted, pause
	}
	granted, pause = t.shared.Reserve(ctx, attempt.key, attempt.id, limit, t.limits.Window)
	if !granted {
		t.endHere(attempt.key, false)
	}
	return granted, pause
}

// PausedUntil returns the end of a user's pause, or the zero time.
func (s *Service) PausedUntil(ctx context.Context, who store.Identity) time.Time {
	t := s.options.Throttle
	if t.limits.PerUser == 0 {
		return time.Time{}
	}
	attempt := Attempt{t, userCounter(who).Key, rand.Text()}
	granted, pause := t.try(ctx, attempt, t.limits.PerUser)
	if granted {
		attempt.End(false)
	}
	if pause == 0 {
		return time.Time{}
	}
	return time.Now().Add(pause)
}

// reserveHere neither grants nor pauses while the remaining tries are all under way.
func (t *Throttle) reserveHere(key string, limit int) (granted bool, pause time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	recent := t.recent(key)
	if len(recent) >= limit {
		return false, max(time.Until(recent[len(recent)-limit].Add(t.limits.Window)), time.Millisecond)
	}
	if len(recent)+t.underWay[key] >= limit {
		return false, 0
	}
	t.underWay[key]++
	return true, 0
}

func (t *Throttle) recent(key string) []time.Time {
	times, _ := t.failures.Get(key)
	expired, _ := slices.BinarySearchFunc(times, time.Now().Add(-t.limits.Window), time.Time.Compare)
	return times[expired:]
}

// End gives the try back, unless the password was wrong.
func (a Attempt) End(wrong bool) {
	if t := a.throttle; t != nil {
		if t.shared != nil {
			t.shared.End(a.key, a.id, wrong, t.limits.Window)
		}
		t.endHere(a.key, wrong)
	}
}

func (t *Throttle) endHere(key string, wrong bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.underWay[key]--
	if t.underWay[key] == 0 {
		delete(t.underWay, key)
	}
	if wrong {
		t.failures.Set(key, append(t.recent(key), time.Now()))
	}
}

// Lift forgets the wrong passwords that a counter had up to a moment.
func (t *Throttle) Lift(key string, upTo time.Time) {
	if time.Since(upTo) > t.limits.Window {
		return
	}
	if t.shared != nil {
		t.shared.Lift(key, upTo)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if recent := t.recent(key); len(recent) > 0 {
		t.failures.Set(key, slices.DeleteFunc(recent, func(when time.Time) bool { return !when.After(upTo) }))
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
