package app

import (
	"context"
	"errors"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

// readyTimeout is below the time after which load balancers give a probe up.
const readyTimeout = 900 * time.Millisecond

// Ready returns a *fault.Error unless the node could log somebody in. User stores do not count: their outage is
// the same on every node.
func (a *App) Ready(ctx context.Context) error {
	failure := a.checkDatabase(ctx)
	if ctx.Err() == nil { // A probe that has left says nothing.
		a.logReadiness(failure)
	}
	if failure == nil {
		return nil
	}
	return failure
}

func (a *App) checkDatabase(ctx context.Context) *fault.Error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	switch _, err := a.feed.CatchUp(ctx); {
	case errors.Is(err, snapshot.ErrWrongSecret):
		return access.Translate(err, false)
	case err != nil:
		return fault.Unavailable.New("this node cannot follow the service's database").Because(err)
	}
	switch err := a.node.DB.CheckWrites(ctx); {
	case errors.Is(err, store.ErrReadOnly), errors.Is(err, store.ErrDiskFull):
		return fault.Unavailable.New("%v", err).Because(err)
	case err != nil:
		return fault.Unavailable.New("the service's database takes no writes, or takes too long").Because(err)
	}
	return nil
}

func (a *App) logReadiness(failure *fault.Error) {
	switch before := a.unready.Swap(failure); {
	case failure == nil && before != nil:
		a.node.Log.Info("this node is ready again")
	case failure != nil && (before == nil || before.Message != failure.Message):
		a.node.Log.Error("this node is not ready", "reason", failure.Message, "error", errors.Unwrap(failure))
	}
}

func (a *App) state() metrics.State {
	current := a.Snapshots.Acquire()
	defer current.Release()
	state := metrics.State{
		ConfigVersion: current.Stored.Version, ClusterID: a.clusterID, DatabasePools: a.node.DB.Pools(), DatabaseUp: a.Ready(context.Background()) == nil,
		RefusedFiles: a.refusedFiles(), Resolvers: map[string]resolver.Resolver{},
	}
	if certificate := a.Certificate(); certificate != nil {
		state.CertificateExpires = certificate.Leaf.NotAfter
	}
	if a.redis != nil {
		state.RedisUp = new(a.redis.Up())
	}
	if current.Link != nil {
		if health := current.Link.Health.Load(); health != nil {
			state.MFAUp, state.MFADifferences = new(health.Problem == ""), len(health.Differences)
		}
	}
	for name, open := range current.Resolvers {
		state.Resolvers[name] = open.Source.Backend()
	}
	return state
}
