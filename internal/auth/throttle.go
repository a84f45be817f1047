package auth

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"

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

// PausedError refuses an attempt.
type PausedError struct{ RetryAfter time.Duration }

func (e *PausedError) Error() string { return fmt.Sprintf("paused for %v", e.RetryAfter) }

// Throttle counts wrong passwords in a sliding window. Attempts under way count too, so that parallel
// guesses get no more tries than guesses in a row.
type Throttle struct {
	limits Limits

	mu       sync.Mutex
	failures *otter.Cache[string, []time.Time]
	underWay map[string]int
}

// NewThrottle returns a throttle that has counted nothing.
func NewThrottle(limits Limits) *Throttle {
	return &Throttle{limits: limits, underWay: map[string]int{}, failures: otter.Must(&otter.Options[string, []time.Time]{
		MaximumSize: maxCounters, ExpiryCalculator: otter.ExpiryWriting[string, []time.Time](limits.Window),
	})}
}

// Counter names what is counted.
type Counter struct {
	Key       string
	isAddress bool
}

// UserCounter counts for somebody who exists, under whatever name they came.
func UserCounter(who store.Identity) Counter {
	return Counter{Key: fingerprint("user " + who.String())}
}

// NameCounter counts for a name that nobody has, so that a pause does not tell the two apart.
func NameCounter(realm, name string) Counter {
	return Counter{Key: fingerprint("name " + realm + "/" + text.Fold(name))}
}

// AddressCounter counts for a client. An IPv6 client can use any address of its /64.
func AddressCounter(client netip.Addr) Counter {
	if network, err := client.Prefix(64); client.Is6() && err == nil {
		client = network.Addr()
	}
	return Counter{Key: client.String(), isAddress: true}
}

// Attempt is a reserved try. End must be called once.
type Attempt struct {
	throttle *Throttle
	key      string
}

// Reserve takes one of a counter's tries, or returns a *PausedError.
func (t *Throttle) Reserve(ctx context.Context, counter Counter) (Attempt, error) {
	limit := t.limits.PerUser
	if counter.isAddress {
		limit = t.limits.PerAddress
	}
	if limit == 0 {
		return Attempt{}, nil
	}
	for deadline := time.Now().Add(maxQueueTime); time.Now().Before(deadline); {
		granted, pause := t.reserveHere(counter.Key, limit)
		if granted {
			return Attempt{t, counter.Key}, nil
		} else if pause > 0 {
			return Attempt{}, &PausedError{pause}
		}
		if err := sleep(ctx, queuePoll); err != nil {
			return Attempt{}, err
		}
	}
	return Attempt{}, &PausedError{time.Second}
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
	times, _ := t.failures.GetIfPresent(key)
	expired, _ := slices.BinarySearchFunc(times, time.Now().Add(-t.limits.Window), time.Time.Compare)
	return times[expired:]
}

// End gives the try back, unless the password was wrong.
func (a Attempt) End(wrong bool) {
	t := a.throttle
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.underWay[a.key]--; t.underWay[a.key] == 0 {
		delete(t.underWay, a.key)
	}
	if wrong {
		t.failures.Set(a.key, append(t.recent(a.key), time.Now()))
	}
}

// Lift forgets the wrong passwords that a counter had up to a moment.
func (t *Throttle) Lift(key string, upTo time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failures.Set(key, slices.DeleteFunc(t.recent(key), func(when time.Time) bool { return !when.After(upTo) }))
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
