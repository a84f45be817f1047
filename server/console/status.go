package console

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// statusCard answers why a user cannot log in.
type statusCard struct {
	users.Status
	// Obstacles are sentences. Without any, the right password gets the user in.
	Obstacles []string
}

func loadStatus(v *visit, person users.Person) (*statusCard, error) {
	status, err := v.cases.Users.Status(v.ctx, refOf(person))
	if err != nil {
		return nil, err
	}
	card := &statusCard{Status: status}
	card.addState(v)
	card.addLoginMode()
	// A login finds the first of the realm's resolvers that has the name.
	owner, err := v.cases.Users.Get(v.ctx, access.Ref{Realm: person.Realm, Name: person.Name})
	if err == nil && owner.Source != person.Source {
		card.add("The resolver %s comes first in this realm and has a user of the same name, who is found instead.", owner.Source.Name())
	}
	if _, isOfStore := errors.AsType[*realm.SourceError](err); isOfStore {
		card.add("%s", wordForAdmins(access.Translate(err, true)))
	}
	return card, nil
}

func (c *statusCard) add(format string, args ...any) {
	c.Obstacles = append(c.Obstacles, fmt.Sprintf(format, args...))
}

func (c *statusCard) addState(v *visit) {
	switch c.State {
	case resolver.Disabled:
		c.add("The account is disabled.")
	case resolver.Expired:
		c.add("The account has expired.")
	case resolver.Locked:
		c.add("The user store has locked the account.")
	case resolver.MustChange:
		c.add("The password has to be changed. Until the user does that on this console's login page, it works nowhere else.")
	case resolver.Active:
	}
	if c.PausedUntil != nil {
		c.add("Logins are paused until %s, after too many wrong passwords.", v.Moment(*c.PausedUntil))
	}
}

func (c *statusCard) addLoginMode() {
	isUsable := func(token edumfa.Token) bool {
		return token.Active && (token.MaxFail == 0 || token.FailCount < token.MaxFail)
	}
	switch {
	case c.LoginMode == policy.LoginDisabled:
		c.add("A policy turns this user's logins off, with login_mode.")
	case c.NoPassword && c.LoginMode == policy.LoginUserStore:
		c.add("No password is set yet.")
	case len(c.Tokens) > 0 && !slices.ContainsFunc(c.Tokens, isUsable):
		c.add("Each of the user's tokens is off or has had too many wrong tries. That is mended in the MFA server.")
	case c.LoginMode == policy.LoginMFA && c.Tokens != nil && len(c.Tokens) == 0:
		c.add("The MFA server checks this user's logins, and they have no token.")
	}
}

// IsHeld reports whether unlocking would change something.
func (c statusCard) IsHeld() bool { return c.State == resolver.Locked || c.PausedUntil != nil }

// IsOff reports whether enabling would.
func (c statusCard) IsOff() bool { return access.IsBarred(c.State) }

// HasEnded reports whether the last day has passed. Enabling then removes it.
func (c statusCard) HasEnded() bool { return c.Expires != nil && c.Expires.Before(time.Now()) }

// LastDay is "" for an account that does not expire.
func (c statusCard) LastDay() string {
	if c.Expires == nil {
		return ""
	}
	return c.Expires.Local().Format(time.DateOnly)
}

// Note is the reason that was given for a switch, or "".
func (c statusCard) Note() string {
	if c.Reason == nil {
		return ""
	}
	return *c.Reason
}
