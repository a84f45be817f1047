package account

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/fault"
)

// basicLifetime is how long a password that was changed in the store itself, unseen by the service, still works.
const basicLifetime = 30 * time.Second

// basicLogins lets HTTP Basic reuse a login, so that not every request costs a hash. What it keeps is an
// ordinary token, which ends as any does.
type basicLogins struct {
	key    []byte
	tokens *cache.Cache[string]
}

func newBasicLogins() basicLogins {
	return basicLogins{[]byte(rand.Text()), cache.New[string](10_000, basicLifetime)}
}

// keyOf has the configuration's version in it, so that a new login_mode holds at once.
func (b basicLogins) keyOf(c Credentials, version int64) string {
	mac := hmac.New(sha256.New, b.key)
	fmt.Fprintf(mac, "%d %q %q %q", version, c.Login, c.DefaultRealm, c.Password)
	return string(mac.Sum(nil))
}

// DoBasic is Do for a name with a password or an API token.
func (s *Service) DoBasic(ctx context.Context, origin Origin, c Credentials, work func(*Request) error) error {
	if auth.IsAPIToken(c.Password) {
		return s.Do(ctx, origin, c.Password, func(r *Request) error {
			if name, _ := r.snap.Realms.Split(c.Login, ""); !strings.EqualFold(name, r.caller.Name) {
				return fault.WrongCredentials.New("the API token is not that user's")
			}
			return work(r)
		})
	}
	key, began := s.basic.keyOf(c, s.options.Config.Version()), false
	run := func(r *Request) error {
		began, r.isBasic = true, true
		// A pause must hold here too, or a guesser would see the right password get through it.
		for _, counter := range []auth.Counter{auth.AddressCounter(origin.Client), auth.UserCounter(r.caller.Owner)} {
			attempt, err := s.options.Throttle.Reserve(ctx, counter)
			if err != nil {
				return err
			}
			attempt.End(false)
		}
		return work(r)
	}
	if token, cached := s.basic.tokens.Get(key); cached {
		if err := s.Do(ctx, origin, token, run); began || !fault.Is(err, fault.EndedToken) {
			return err
		}
		s.basic.tokens.Delete(key)
	}
	login := origin
	login.Action, login.Changes = "HTTP Basic", true
	session, err := s.Login(ctx, login, c)
	if err != nil {
		return err
	} else if session.Challenge != nil {
		return fault.WrongCredentials.New("a second factor is needed, which HTTP Basic cannot ask for; use an API token")
	}
	if !session.secondFactor { // A one-time password must not work twice.
		s.basic.tokens.Set(key, session.Token)
	}
	return s.Do(ctx, origin, session.Token, run)
}
