package cluster

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	changesChannel = "realmkeep:changes"
	// requestBudget is the most that a request waits on Redis. After one failure none does, until a probe succeeds.
	requestBudget = 250 * time.Millisecond
	probeEvery    = 500 * time.Millisecond
	probeTimeout  = time.Second
)

// Redis makes a cluster quicker and shares its throttle. Nothing is lost without it: a message only says
// "read the database now", and every node counts wrong passwords itself too.
type Redis struct {
	address string
	// current is replaced once, if the server turns out to be part of a Redis Cluster.
	current atomic.Pointer[redis.UniversalClient]
	log     *slog.Logger
	up      atomic.Bool
	// pending holds one token while there is something to announce.
	pending chan struct{}
}

var silenceLibrary sync.Once

// NewRedis does not connect, so a node starts while Redis is down.
func NewRedis(address string, log *slog.Logger) (*Redis, error) {
	client, err := connectRedis(address, false)
	if err != nil {
		return nil, err
	}
	r := &Redis{address: address, log: log, pending: make(chan struct{}, 1)}
	r.current.Store(&client)
	r.up.Store(true)
	return r, nil
}

func (r *Redis) client() redis.UniversalClient { return *r.current.Load() }

// Close closes the connections.
func (r *Redis) Close() error { return r.client().Close() }

// Up reports whether the throttle's script ran when it was last tried.
func (r *Redis) Up() bool { return r.up.Load() }

func (r *Redis) record(err error) {
	switch was := r.up.Swap(err == nil); {
	case was && err != nil:
		r.log.Warn("Redis is unavailable; changes spread through the database, and each node throttles alone", "error", err)
	case !was && err == nil:
		r.log.Info("Redis is back")
	}
}

// try runs a command for a request, and reports whether Redis answered.
func (r *Redis) try(ctx context.Context, command func(context.Context) error) bool {
	if !r.Up() {
		return false
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestBudget)
	defer cancel()
	// Waited for here, since not every step of a failover heeds the context.
	done := make(chan error, 1)
	go func() { done <- command(ctx) }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		r.record(err)
	}
	return err == nil
}

// announce tells the other nodes, in the background, that the database has changes.
func (r *Redis) announce() { nudge(r.pending) }

// run sends announcements and watches Redis, and calls wake for those of any node.
func (r *Redis) run(ctx context.Context, wake func()) {
	for ctx.Err() == nil {
		r.runOn(ctx, r.client(), wake)
	}
}

// runOn ends when the client is replaced.
func (r *Redis) runOn(ctx context.Context, client redis.UniversalClient, wake func()) {
	r.probe(ctx)
	subscription := client.Subscribe(ctx, changesChannel)
	defer subscription.Close()
	messages, ticker := subscription.Channel(), time.NewTicker(probeEvery)
	defer ticker.Stop()
	var complain sync.Once
	for r.client() == client {
		select {
		case <-ctx.Done():
			return
		case <-messages:
			wake()
		case <-r.pending:
			// A user who may not publish still shares the throttle.
			if err := r.publish(ctx); redis.HasErrorPrefix(err, "NOPERM") {
				complain.Do(func() { r.log.Warn("Redis refuses to publish, so changes spread only by polling", "error", err) })
			}
		case <-ticker.C:
			r.probe(ctx)
		}
	}
}

func (r *Redis) publish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestBudget)
	defer cancel()
	return r.client().Publish(ctx, changesChannel, "").Err()
}

// probe runs the throttle's scripts, since a replica or a user without the right to them answers PING too.
func (r *Redis) probe(ctx context.Context) {
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	err := r.tryCounter(limited)
	if _, isMoved := redis.IsMovedError(err); isMoved && r.joinCluster() {
		err = r.tryCounter(limited)
	}
	if nodes, isCluster := r.client().(*redis.ClusterClient); isCluster && err == nil {
		err = nodes.ForEachMaster(limited, func(ctx context.Context, master *redis.Client) error { return master.Ping(ctx).Err() })
		if err != nil {
			nodes.ReloadState(ctx) // A replica may have taken over.
		}
	}
	if ctx.Err() == nil {
		r.record(err)
	}
}

func (r *Redis) joinCluster() bool {
	if _, isCluster := r.client().(*redis.ClusterClient); isCluster {
		return false
	}
	client, err := connectRedis(r.address, true)
	if err == nil {
		(*r.current.Swap(&client)).Close()
	}
	return err == nil
}
