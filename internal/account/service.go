// Package account holds the use cases. Each exists once: it finds its target, asks the policies about
// that same target, acts and audits. Front doors only translate to and from it.
package account

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/cluster"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Options are what a Service works with.
type Options struct {
	Store    *store.Store
	Config   *config.Manager
	Ring     *secret.Ring
	Throttle *auth.Throttle
	Metrics  *metrics.Metrics
	// AuditRetention is how long audit rows are kept. Zero is for ever.
	AuditRetention time.Duration
	// Redis and MFA are nil without their flags.
	Redis           *cluster.Redis
	MFA             *auth.MFA
	Trusted         auth.Trusted
	SuperuserRealms []string
	NodeName        string
	Log             *slog.Logger
}

// Service runs the use cases.
type Service struct {
	options   Options
	db        *store.Store
	feed      *cluster.Feed
	signer    *auth.Signer
	apiTokens *auth.APITokens
	ended     auth.Ended
	pacer     auth.Pacer
	basic     basicLogins
	// naming has a *sync.Mutex for each resolver, held from finding a name free until it is taken.
	naming sync.Map
}

// New returns a service that knows of all ended logins.
func New(ctx context.Context, options Options) (*Service, error) {
	s := &Service{
		options: options, db: options.Store, basic: newBasicLogins(),
		signer: auth.NewSigner(options.Ring.SigningKeys()), apiTokens: auth.NewAPITokens(options.Store),
	}
	s.feed = cluster.NewFeed(s.db, follower{s}, options.Redis, options.Log)
	options.Metrics.Watch(s.state)
	_, err := s.feed.CatchUp(ctx)
	return s, err
}

// Run keeps the node in step and clears away what has expired, until the context ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { s.feed.Run(ctx) })
	running.Go(func() { every(ctx, 500*time.Millisecond, s.options.Config.RefreshRules) })
	running.Go(func() { every(ctx, time.Minute, func() { s.keepHouse(ctx) }) })
	running.Wait()
}

// every runs a job at once, and then at each interval until the context ends.
func every(ctx context.Context, interval time.Duration, job func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		job()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (s *Service) keepHouse(ctx context.Context) {
	now := time.Now()
	s.ended.Sweep(now)
	err := s.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return errors.Join(tx.NoteNode(ctx, s.options.NodeName, now.Add(time.Hour)), tx.Prune(ctx, now))
	})
	if err == nil && s.options.AuditRetention > 0 {
		err = s.db.PruneAudit(ctx, now.Add(-s.options.AuditRetention))
	}
	if err != nil {
		s.options.Log.Warn("deleting expired data failed", "error", err)
	}
}

func (s *Service) isSuperuserRealm(name string) bool {
	return slices.Contains(s.options.SuperuserRealms, name)
}

// follower applies the database's changes to what the node has in memory.
type follower struct{ *Service }

func (f follower) Apply(change store.Change) {
	switch change.Kind {
	case store.TokenEnded, store.LoginsEnded, store.AllEnded:
		f.ended.Add(change)
	case store.Restored:
		f.ended.Add(change)
		f.apiTokens.Flush()
		f.options.Config.FlushCaches("")
	case store.CacheStale:
		f.options.Config.FlushCaches(change.Subject)
	case store.PauseLifted:
		f.options.Throttle.Lift(change.Subject, change.Made)
	case store.ConfigChanged:
	}
}

func (f follower) Reload(ctx context.Context, version int64) error {
	return f.options.Config.Reload(ctx, version)
}
