package account

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// readyTimeout is below the time after which load balancers give a probe up.
	readyTimeout = 900 * time.Millisecond
	// resolverCheckEvery keeps the metrics true for a resolver that nobody is using.
	resolverCheckEvery = 30 * time.Second
)

// Ready returns a *fault.Error unless the node is in step with its database. User stores do not count:
// their outage is the same on every node.
func (s *Service) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	if _, err := s.feed.CatchUp(ctx); errors.Is(err, config.ErrWrongSecret) {
		return translate(err, false)
	} else if err != nil {
		return fault.Unavailable.New("this node cannot follow the service's database").Because(err)
	}
	return nil
}

// Health is how a resolver answered just now.
type Health struct {
	Resolver string  `json:"-"`
	Type     string  `json:"type"`
	Up       bool    `json:"up"`
	Message  string  `json:"message,omitempty"`
	Seconds  float64 `json:"seconds"`
}

// ResolverHealth asks each resolver that the caller may read for one user.
func (r *Request) ResolverHealth(ctx context.Context) ([]Health, error) {
	views, err := r.Resolvers()
	healths := make([]Health, len(views))
	var running sync.WaitGroup
	for i, view := range views {
		running.Go(func() {
			start := time.Now()
			err := checkResolver(ctx, r.snap.Realms.Source(view.Name))
			if healths[i] = (Health{view.Name, view.Type, err == nil, "", time.Since(start).Seconds()}); err != nil {
				healths[i].Message = outageReason(err)
			}
		})
	}
	running.Wait()
	return healths, err
}

func checkResolver(ctx context.Context, source *realm.Source) error {
	return source.Call("check", func() (err error) {
		defer func() {
			if recover() != nil { // Nothing above this goroutine could.
				err = &resolver.UnavailableError{Reason: "it panicked"}
			}
		}()
		_, err = sample(ctx, source.Backend(), 1)
		return err
	})
}

// WatchResolvers checks all resolvers now and then, for the metrics, until the context ends.
func (s *Service) WatchResolvers(ctx context.Context) {
	every(ctx, resolverCheckEvery, func() {
		snap := s.options.Config.Acquire()
		defer snap.Release()
		var running sync.WaitGroup
		for _, open := range snap.Resolvers {
			running.Go(func() { _ = checkResolver(ctx, open.Source) }) // The source reports to the metrics.
		}
		running.Wait()
	})
}

func (s *Service) state() metrics.State {
	snap := s.options.Config.Acquire()
	defer snap.Release()
	state := metrics.State{ConfigVersion: snap.Stored.Version, DatabaseUp: s.feed.InStep(), Resolvers: map[string]resolver.Resolver{}}
	if s.options.Redis != nil {
		state.RedisUp = new(s.options.Redis.Up())
	}
	for name, open := range snap.Resolvers {
		state.Resolvers[name] = open.Source.Backend()
	}
	return state
}

// outcome classifies a login or a password change for the metrics.
func outcome(err error) string {
	if err == nil {
		return metrics.Succeeded
	}
	switch translate(err, false).Kind {
	case fault.WrongCredentials, fault.WrongOldPassword:
		return metrics.Wrong
	case fault.Throttled:
		return metrics.Throttled
	case fault.Unavailable, fault.Bug:
		return metrics.Failed
	}
	return metrics.Refused
}
