// Package login finds out who a caller is: by password, second factor, or any kind of token. It also
// throttles guesses and ends tokens.
package login

import (
	"context"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/cluster"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/watched"
)

// Options are what a Service works with.
type Options struct {
	Node     *access.Node
	Feed     *cluster.Feed
	Ring     *secret.Ring
	Throttle *Throttle
	// MFA is nil without --mfa-url. A link to the MFA server stands in for it.
	MFA *MFA
	// Trusted is nil without --trusted-jwt.
	Trusted *watched.File[Trusted]
}

// Service is the only way to an access.Request that has a caller.
type Service struct {
	options    Options
	node       *access.Node
	signer     *signer
	apiTokens  *apiTokenReader
	ended      endedTokens
	pacer      pacer
	basic      basicLogins
	recoveries *Throttle
	// storeBinds counts the MFA server's checks of passwords, and mfaLogins has its tokens by the ids of ours.
	storeBinds *Throttle
	mfaLogins  *cache.Cache[string]
}

// New returns a service that knows of no ended token yet. The feed tells it of those through Apply.
func New(options Options) *Service {
	return &Service{
		options:    options,
		node:       options.Node,
		signer:     newSigner(options.Ring.SigningKeys()),
		apiTokens:  newAPITokenReader(options.Node.DB),
		basic:      newBasicLogins(),
		recoveries: NewThrottle(recoveryLimits, options.Throttle.shared),
		storeBinds: newStoreBindThrottle(options.Throttle),
		mfaLogins:  cache.New[string](maxCachedMFALogins, loginLifetime),
	}
}

// Close stops the goroutines of the caches, and of the throttle that New was given.
func (s *Service) Close() {
	s.options.Throttle.Close()
	s.recoveries.Close()
	s.storeBinds.Close()
	s.apiTokens.cache.Close()
	s.basic.tokens.Close()
	s.mfaLogins.Close()
}

// Do checks a token, runs work as its owner on one snapshot, and audits a refusal or a failed change.
// The error is always a *fault.Error.
func (s *Service) Do(ctx context.Context, origin access.Origin, rawToken string, work func(*access.Request) error) error {
	return s.do(ctx, origin, rawToken, false, work)
}

// do takes basic for a token that stands for the password of HTTP Basic.
func (s *Service) do(ctx context.Context, origin access.Origin, rawToken string, basic bool, work func(*access.Request) error) error {
	token, err := s.readToken(ctx, rawToken)
	if err != nil {
		return access.Translate(err, false)
	}
	r := s.node.Begin(origin)
	defer r.End()
	if err := s.identify(ctx, r, access.Caller{Token: token, Basic: basic}); err != nil {
		return access.Translate(err, false)
	}
	if token.PassOnly && !origin.LogsOut {
		return fault.Forbidden.New("you have an account only in the MFA server, so your login is good only for its routes")
	}
	if err := work(r); err != nil {
		failure := access.Translate(err, r.Caller.IsAdmin())
		if origin.Changes || failure.Kind == fault.Forbidden || failure.Kind == fault.NotAdmin {
			r.AuditFailure(ctx, failure)
		}
		return failure
	}
	return nil
}

// Apply takes in a change that this or another node has made.
func (s *Service) Apply(change store.Change) {
	switch change.Kind {
	case store.TokenEnded, store.LoginsEnded, store.AllEnded:
		s.ended.Add(change)
	case store.Restored:
		s.ended.Add(change)
		s.apiTokens.Flush()
	case store.IDsChanged:
		s.apiTokens.Flush()
	case store.PauseLifted:
		s.options.Throttle.Lift(change.Subject, change.Made)
		s.storeBinds.Lift(storeBindPrefix+change.Subject, change.Made)
	case store.CacheStale, store.ConfigChanged:
	}
}

// Sweep forgets the ended tokens that have expired anyway.
func (s *Service) Sweep(now time.Time) { s.ended.Sweep(now) }

// Realms returns the realms that a login form offers, and the default one.
func (s *Service) Realms() (names []string, preset string) {
	current := s.node.Snapshots.Acquire()
	defer current.Release()
	for _, each := range current.Realms.Realms() {
		names = append(names, each.Name())
	}
	return names, current.Realms.Default()
}

// Outcome classifies a login or a password change for the metrics.
func Outcome(err error) string {
	if err == nil {
		return metrics.Succeeded
	}
	switch access.Translate(err, false).Kind {
	case fault.WrongCredentials, fault.WrongOldPassword:
		return metrics.Wrong
	case fault.Throttled:
		return metrics.Throttled
	case fault.Unavailable, fault.Bug:
		return metrics.Failed
	}
	return metrics.Refused
}

// Forget drops the tokens and logins that were read from the database, or checked against it.
func (s *Service) Forget() {
	s.apiTokens.Flush()
	s.basic.tokens.Clear()
	s.mfaLogins.Clear()
}
