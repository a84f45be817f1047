package cluster

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
)

const (
	changesChannel = "realmkeep:changes"
	// requestBudget is the most that a request waits on Redis. After one failure none does, until a ping succeeds.
	requestBudget = 250 * time.Millisecond
	pingEvery     = 500 * time.Millisecond
	pingTimeout   = time.Second
)

// Redis makes a cluster quicker and shares its throttle. Nothing is lost without it: a message only says
// "read the database now", and every node counts wrong passwords itself too.
type Redis struct {
	client *redis.Client
	log    *slog.Logger
	up     atomic.Bool
	// pending holds one token while there is something to announce.
	pending chan struct{}
}

var silenceLibrary sync.Once

// CheckRedisURL says why a URL cannot be used, or returns nil.
func CheckRedisURL(address string) error {
	_, err := parseRedisURL(address)
	return err
}

// parseRedisURL takes the URL of a server, or with the parameter master_name that of a Sentinel.
func parseRedisURL(address string) (connect func() *redis.Client, err error) {
	if parsed, err := url.Parse(address); err == nil && parsed.Query().Has("master_name") {
		if options, err := redis.ParseFailoverURL(address); err == nil {
			options.ContextTimeoutEnabled, options.MaxRetries, options.DialerRetries, options.DialTimeout = true, -1, 1, pingTimeout
			return func() *redis.Client { return redis.NewFailoverClient(options) }, nil
		}
	} else if options, err := redis.ParseURL(address); err == nil {
		options.ContextTimeoutEnabled, options.MaxRetries, options.DialerRetries, options.DialTimeout = true, -1, 1, pingTimeout
		return func() *redis.Client { return redis.NewClient(options) }, nil
	}
	// The library's message may quote the password.
	return nil, errors.New("it must be a URL such as redis://:password@host:6379/0, or redis://sentinel:26379?master_name=NAME&addr=other:26379")
}

// NewRedis does not connect, so a node starts while Redis is down.
func NewRedis(address string, log *slog.Logger) (*Redis, error) {
	connect, err := parseRedisURL(address)
	if err != nil {
		return nil, err
	}
	silenceLibrary.Do(logging.Disable) // It would write lines that are not JSON. Outages are logged here.
	r := &Redis{client: connect(), log: log, pending: make(chan struct{}, 1)}
	r.up.Store(true)
	return r, nil
}

// Close closes the connections.
func (r *Redis) Close() error { return r.client.Close() }

// Up reports whether Redis answered when it was last asked.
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
	subscription := r.client.Subscribe(ctx, changesChannel)
	defer subscription.Close()
	messages, ticker := subscription.Channel(), time.NewTicker(pingEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-messages:
			wake()
		case <-r.pending:
			r.try(ctx, func(ctx context.Context) error { return r.client.Publish(ctx, changesChannel, "").Err() })
		case <-ticker.C:
			limited, cancel := context.WithTimeout(ctx, pingTimeout)
			if err := r.client.Ping(limited).Err(); ctx.Err() == nil {
				r.record(err)
			}
			cancel()
		}
	}
}
