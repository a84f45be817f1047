package login

import (
	"context"
	"crypto/subtle"
	"net/netip"
	"slices"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file serves a linked MFA server at the LDAP door. It takes no lock and writes nothing, since eduMFA
// calls while a write of ours waits for it.

const (
	// maxWrongStoreBinds is high because a good login there causes up to two wrong binds. They all come from one
	// address, so that is not counted.
	maxWrongStoreBinds = 100
	storeBindPrefix    = "bind "
)

var errNotTheLink = fault.EndedToken.New("no MFA server is linked with that password")

func newStoreBindThrottle(logins *Throttle) *Throttle {
	limits := Limits{Window: logins.limits.Window}
	if logins.limits.PerUser > 0 {
		limits.PerUser = maxWrongStoreBinds
	}
	return NewThrottle(limits, logins.shared)
}

// CatchUp brings this node up to date, so that it knows a link or a resolver that was made a moment ago.
func (s *Service) CatchUp(ctx context.Context) error {
	if _, err := s.options.Feed.CatchUp(ctx); err != nil {
		return access.Translate(err, false)
	}
	return nil
}

// DoAsLink runs work for the linked MFA server. The request has no caller, and no policy binds it. The error is
// always a *fault.Error.
func (s *Service) DoAsLink(origin access.Origin, password string, work func(*access.Request) error) error {
	r := s.node.Begin(origin)
	defer r.End()
	if link := r.Snapshot.Link; link == nil || subtle.ConstantTimeCompare([]byte(password), []byte(link.BindPassword)) != 1 {
		return errNotTheLink
	}
	if err := work(r); err != nil {
		return access.Translate(err, true)
	}
	return nil
}

// CheckStorePassword checks the password and the state of a resolver's user, for the linked MFA server. It
// skips login_mode, and makes no login. The error is always a *fault.Error.
func (s *Service) CheckStorePassword(ctx context.Context, origin access.Origin, resolverName, name, password string) error {
	r := s.node.Begin(origin)
	defer r.End()
	err := s.checkStorePassword(ctx, r, resolverName, name, password)
	switch {
	case err == nil:
		return nil
	case isWrongLogin(err), access.NamesNobody(err):
		return fault.WrongCredentials.New("%v", err)
	}
	return access.Translate(err, true)
}

func (s *Service) checkStorePassword(ctx context.Context, r *access.Request, resolverName, name, password string) error {
	link, source := r.Snapshot.Link, r.Snapshot.SourceInAnyCase(resolverName)
	isClient := func(network netip.Prefix) bool { return network.Contains(r.Origin.Client) }
	switch {
	case link == nil || !slices.ContainsFunc(link.Clients, isClient):
		return wrongLogin{detail: "the address is not among the link's --clients"}
	case source == nil:
		return resolver.ErrNotFound
	case utf8.RuneCountInString(password) > policy.MaxPasswordLength || !text.Storable(password):
		return wrongLogin{cause: WrongPassword}
	}
	user, err := source.Find(ctx, name, realm.Fresh)
	if err != nil {
		return err
	}
	marks, err := r.WholeMarks(ctx, user)
	if err != nil {
		return err
	}
	if state := access.StateOf(user.State, marks); access.IsBarred(state) {
		return wrongLogin{detail: "the account is " + string(state)}
	}
	counter := userCounter(access.IdentityOf(user))
	counter.Key = storeBindPrefix + counter.Key
	attempt, err := s.storeBinds.Reserve(ctx, counter)
	if err != nil {
		return err
	}
	isWrong := true
	defer func() { attempt.End(isWrong) }()
	mustChange, err := s.checkPassword(ctx, user, password)
	isWrong = isWrongLogin(err)
	if err == nil && (mustChange || marks.MustChange) {
		return wrongLogin{cause: MustChange}
	}
	return err
}
