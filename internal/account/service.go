// Package account holds the use cases. Each exists once: it finds its target, asks the policies about
// that same target, acts and audits. Front doors only translate to and from it.
package account

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/cluster"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Options are what a Service works with.
type Options struct {
	Store    *store.Store
	Config   *config.Manager
	Ring     *secret.Ring
	Throttle *auth.Throttle
	// MFA is nil without --mfa-url.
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
	// naming has a *sync.Mutex for each resolver, held from finding a name free until it is taken.
	naming sync.Map
}

// New returns a service that knows of all ended logins.
func New(ctx context.Context, options Options) (*Service, error) {
	s := &Service{
		options: options, db: options.Store,
		signer: auth.NewSigner(options.Ring.SigningKeys()), apiTokens: auth.NewAPITokens(options.Store),
	}
	s.feed = cluster.NewFeed(s.db, follower{s}, options.Log)
	_, err := s.feed.CatchUp(ctx)
	return s, err
}

// Run keeps the node in step and clears away what has expired, until the context ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { s.feed.Run(ctx) })
	running.Go(func() { every(ctx, 500*time.Millisecond, s.options.Config.RefreshRules) })
	running.Go(func() { every(ctx, time.Minute, func() { s.prune(ctx) }) })
	running.Wait()
}

func every(ctx context.Context, interval time.Duration, do func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			do()
		}
	}
}

func (s *Service) prune(ctx context.Context) {
	now := time.Now()
	s.ended.Sweep(now)
	if err := s.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.Prune(ctx, now) }); err != nil {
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
