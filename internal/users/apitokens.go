package users

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Create makes a token that acts as the caller.
func (r Tokens) Create(ctx context.Context, name string, days int) (login.APIToken, error) {
	about := access.Anybody()
	if !r.req.Caller.IsAdmin() {
		about = r.req.Self(ctx)
	}
	if err := r.req.Require(access.MakeAPIToken, about); err != nil {
		return login.APIToken{}, err
	}
	if r.req.Caller.API {
		return login.APIToken{}, fault.Forbidden.New("an API token cannot make tokens; log in with a password")
	}
	var token login.APIToken
	err := r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		token, err = login.IssueAPIToken(ctx, tx, r.req, name, days)
		return err
	})
	return token, err
}

// List lists the caller's tokens, or for an administrator who names a user, theirs.
func (r Tokens) List(ctx context.Context, ref access.Ref) ([]login.APIToken, error) {
	if r.req.Caller.PasswordOnly {
		return nil, access.ErrPasswordOnly
	}
	owner := r.req.Caller.Owner
	if r.req.Caller.IsAdmin() && ref.Login != "" {
		target, err := r.req.Locate(ctx, ref, access.ManageAPITokens)
		if err != nil {
			return nil, err
		}
		owner = access.IdentityOf(target.User)
	}
	stored, err := r.db.APITokensOf(ctx, owner)
	return login.DescribeAPITokens(stored...), err
}

// Revoke ends a token of the caller, or of a user whom the caller may edit. To anybody else it
// looks like one that does not exist.
func (r Tokens) Revoke(ctx context.Context, id int64) error {
	if r.req.Caller.PasswordOnly {
		return access.ErrPasswordOnly
	}
	unknown := fault.NotFound.New("there is no API token %d that you may revoke", id).For(fault.UnknownAPIToken)
	token, err := r.db.APIToken(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return unknown
	} else if err != nil {
		return err
	}
	if token.Owner != r.req.Caller.Owner {
		if !r.req.Caller.IsAdmin() || token.Realm == "" {
			return unknown
		}
		_, err := r.req.Locate(ctx, access.Ref{ID: token.Owner.UserID, Name: token.UserName, Realm: token.Realm, Resolver: token.Owner.Resolver}, access.ManageAPITokens)
		if fault.Is(err, fault.Forbidden) {
			return unknown
		} else if err != nil {
			return err
		}
	}
	r.req.Audit.Notef("API token %d, %q", id, token.Name)
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error { return login.RevokeAPIToken(ctx, tx, token) })
}

// LiftPause forgets a user's wrong passwords.
func (r Users) LiftPause(ctx context.Context, ref access.Ref) error {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return err
	}
	target, err := r.req.Locate(ctx, ref, access.LiftPause)
	if err != nil {
		return err
	}
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		return login.LiftPause(ctx, tx, access.IdentityOf(target.User))
	})
}
