package login

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/fault"
)

const (
	// basicLifetime is how long a password that was changed in the store itself, unseen by the service, still works.
	basicLifetime  = 30 * time.Second
	maxBasicLogins = 10_000
)

// basicLogins lets HTTP Basic reuse a login, so that not every request costs a hash. What it keeps is an
// ordinary token, which ends as any does.
type basicLogins struct {
	key    []byte
	tokens *cache.Cache[string]
}

func newBasicLogins() basicLogins {
	return basicLogins{key: []byte(rand.Text()), tokens: cache.New[string](maxBasicLogins, basicLifetime)}
}

// keyOf has the configuration's version in it, so that a new login_mode holds at once.
func (b basicLogins) keyOf(c Credentials, version int64) string {
	mac := hmac.New(sha256.New, b.key)
	fmt.Fprintf(mac, "%d %q %q %q", version, c.Login, c.DefaultRealm, c.Password)
	return string(mac.Sum(nil))
}

// DoBasic is Do for a name with a password or an API token.
func (s *Service) DoBasic(ctx context.Context, origin access.Origin, c Credentials, work func(*access.Request) error) error {
	if isAPIToken(c.Password) {
		return s.Do(ctx, origin, c.Password, func(r *access.Request) error {
			isOwner := func(name string) bool { return text.SameName(name, r.Caller.Name) }
			if !isOwner(c.Login) && !slices.ContainsFunc(r.Snapshot.Realms.Readings(c.Login), isOwner) {
				return fault.WrongCredentials.New("the API token is not that user's")
			}
			return work(r)
		})
	}
	accepted := false
	run := func(r *access.Request) error {
		accepted = true
		// A pause must hold here too, or a guesser would see the right password get through it.
		if err := s.CountGuess(ctx, origin.Client, r.Caller.Owner, func() error { return nil }); err != nil {
			return err
		}
		return work(r)
	}
	key := s.basic.keyOf(c, s.node.Snapshots.Version())
	if token, remembered := s.basic.tokens.Get(key); remembered {
		err := s.do(ctx, origin, token, true, run)
		if accepted || !fault.Is(err, fault.EndedToken) {
			return err
		}
		s.basic.tokens.Delete(key)
	}
	session, err := s.loginBasic(ctx, origin, c)
	if err != nil {
		return err
	}
	if !session.secondFactor { // A one-time password must not work twice.
		s.basic.tokens.Set(key, session.Token)
	}
	return s.do(ctx, origin, session.Token, true, run)
}

func (s *Service) loginBasic(ctx context.Context, origin access.Origin, c Credentials) (Session, error) {
	origin.Action = "HTTP Basic"
	origin.Changes = true
	c.basic = true
	session, err := s.Login(ctx, origin, c)
	if session.Challenge != nil {
		return Session{}, fault.WrongCredentials.New("a second factor is needed, which HTTP Basic cannot ask for; use an API token")
	}
	return session, err
}
