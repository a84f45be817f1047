package admin

import (
	"context"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Health is how a resolver answered just now.
type Health struct {
	Resolver string  `json:"-"`
	Type     string  `json:"type"`
	Up       bool    `json:"up"`
	Message  string  `json:"message,omitempty"`
	Seconds  float64 `json:"seconds"`
}

// Health asks each resolver that the caller may read for one user.
func (r Resolvers) Health(ctx context.Context) ([]Health, error) {
	views, err := r.List()
	if err != nil {
		return nil, err
	}
	healths := make([]Health, len(views))
	var running sync.WaitGroup
	for i, view := range views {
		running.Go(func() {
			start := time.Now()
			err := checkResolver(ctx, r.req.Snapshot.Realms.Source(view.Name))
			healths[i] = Health{Resolver: view.Name, Type: view.Type, Up: err == nil, Seconds: time.Since(start).Seconds()}
			if err != nil {
				healths[i].Message = access.OutageReason(err)
			}
		})
	}
	running.Wait()
	return healths, nil
}

// CheckAllResolvers asks every resolver for one user. Each reports how that went to the metrics.
func CheckAllResolvers(ctx context.Context, manager *snapshot.Manager) {
	current := manager.Acquire()
	defer current.Release()
	var running sync.WaitGroup
	for _, open := range current.Resolvers {
		running.Go(func() { _ = checkResolver(ctx, open.Source) })
	}
	running.Wait()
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
