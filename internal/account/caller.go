package account

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Caller is who asks.
type Caller struct {
	auth.Token
	// User has no Source for a local administrator.
	User realm.User

	// secondFactor says, during a login, that the MFA server checked it.
	secondFactor bool
}

func identityOf(user realm.User) store.Identity {
	return store.Identity{Resolver: user.Source.Name(), UserID: user.ID}
}

// readToken checks that a token is genuine, and that this node is not behind the one that made it.
func (s *Service) readToken(ctx context.Context, raw string) (token auth.Token, err error) {
	switch {
	case raw == "":
		return token, fault.NoToken.New("there is no token; log in with POST /auth and send the token as the header Authorization")
	case auth.IsAPIToken(raw):
		token, err = s.apiTokens.Verify(ctx, raw)
		token.Role = s.roleIn(token.Realm)
	default:
		if token, err = s.signer.Verify(raw); errors.Is(err, auth.ErrUnreadable) {
			token, err = s.options.Trusted.Verify(raw)
		}
	}
	if err != nil {
		return token, err
	}
	// Without the database, the node goes on with what it knows, as it does for every other token.
	if err := s.feed.Reach(ctx, token.Seq); err != nil && !errors.Is(err, store.ErrUnavailable) {
		return token, err
	}
	return token, nil
}

func (s *Service) roleIn(realmName string) auth.Role {
	if realmName == "" || s.isSuperuserRealm(realmName) {
		return auth.Admin
	}
	return auth.User
}

// identify checks that the token's owner is still who and what they were.
func (r *Request) identify(ctx context.Context, token auth.Token) error {
	if !token.Foreign && !token.PasswordOnly && token.Role != r.svc.roleIn(token.Realm) {
		return errEnded
	}
	var user realm.User
	if token.Realm != "" {
		var err error
		if user, err = r.findOwner(ctx, token); errors.Is(err, resolver.ErrNotFound) || errors.Is(err, resolver.ErrAmbiguous) {
			return errEnded
		} else if err != nil {
			return err
		}
		token.Name, token.Owner = user.Name, identityOf(user)
		if err := r.checkOwner(ctx, token, user); err != nil {
			return err
		}
	}
	if r.svc.ended.Has(token) {
		return errEnded
	}
	r.become(ctx, Caller{Token: token, User: user})
	return nil
}

func (r *Request) become(ctx context.Context, caller Caller) {
	r.caller = caller
	if r.IsAdmin() {
		r.entry.Administrator, r.callerLinks = caller.Name, r.self(ctx).links
	} else {
		r.concerns(caller.Realm, caller.User)
	}
}

// concerns names the user whom the audit row is about.
func (r *Request) concerns(realmName string, user realm.User) {
	r.entry.Realm, r.entry.Resolver, r.entry.User, r.entry.UserID = realmName, user.Source.Name(), user.Name, user.ID
}

func (r *Request) findOwner(ctx context.Context, token auth.Token) (realm.User, error) {
	age := realm.Age(!r.origin.Changes)
	if home := r.snap.Realms.Realm(token.Realm); token.Foreign && token.Owner.Resolver == "" && home != nil {
		return home.Find(ctx, token.Name, age)
	}
	member, found := r.snap.Member(token.Realm, token.Owner.Resolver)
	if !found || !token.Foreign && member.Since > token.Seq {
		return realm.User{}, resolver.ErrNotFound
	}
	source := r.snap.Realms.Source(member.Resolver)
	isOwner := func(user realm.User) bool {
		return token.Foreign || user.ID == token.Owner.UserID && user.Name == token.Name
	}
	user, err := source.Find(ctx, token.Name, age)
	if err == nil && age == realm.Cached && (!isOwner(user) || isBarred(user.State)) {
		// Logins bypass the cache, so it may be the cache that is behind.
		user, err = source.Find(ctx, token.Name, realm.Fresh)
	}
	if err == nil && !isOwner(user) {
		err = resolver.ErrNotFound
	}
	return user, err
}

func isBarred(state resolver.State) bool {
	return state == resolver.Disabled || state == resolver.Expired
}

func (r *Request) checkOwner(ctx context.Context, token auth.Token, user realm.User) error {
	// Anybody can lock an account by guessing, so a lock does not stop its owner from reading.
	if isBarred(user.State) || user.State == resolver.Locked && r.origin.Changes {
		return fault.EndedToken.New("this account is %s", user.State)
	}
	if token.Role == auth.Admin && (token.Foreign || token.API) {
		if clash, err := r.hasLocalAdminsName(ctx, user); err != nil {
			return err
		} else if clash {
			return errEnded
		}
	}
	return nil
}

// hasLocalAdminsName reports a namesake, whom a policy's adminuser could not tell from the real one.
func (r *Request) hasLocalAdminsName(ctx context.Context, user realm.User) (bool, error) {
	_, err := r.svc.db.Admin(ctx, user.Name)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
