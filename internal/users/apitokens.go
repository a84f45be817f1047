package users

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Create makes an API token that acts as the caller.
func (t Tokens) Create(ctx context.Context, name string, days int) (token login.APIToken, err error) {
	err = t.write(ctx, change{
		find: func(ctx context.Context) ([]access.Target, error) {
			if err := t.req.Require(access.MakeAPIToken, t.req.Reach(ctx)); err != nil {
				return nil, err
			}
			if t.req.Caller.API {
				return nil, fault.Forbidden.New("an API token cannot make tokens; log in with a password")
			}
			return nil, nil
		},
		plan: noDifferences,
		save: func(ctx context.Context, tx *store.Tx) (err error) {
			token, err = login.IssueAPIToken(ctx, tx, t.req, name, days)
			return err
		},
		locks: []string{t.req.Caller.Owner.LockName()}, // A local administrator is no target.
	})
	return token, err
}

// List returns the caller's tokens, or for an administrator who names a user, theirs.
func (t Tokens) List(ctx context.Context, ref access.Ref) ([]login.APIToken, error) {
	caller := t.req.Caller
	if caller.PasswordOnly {
		return nil, access.ErrPasswordOnly
	}
	owner := caller.Owner
	if caller.IsAdmin() && ref.Login != "" {
		target, err := t.req.Locate(ctx, ref, access.ManageAPITokens)
		if err != nil {
			return nil, err
		}
		owner = target.Identity()
	}
	stored, err := t.db.APITokensOf(ctx, owner)
	return login.DescribeAPITokens(stored...), err
}

// Revoke ends a token of the caller, or of a user whom the caller may edit. To anybody else it looks like
// one that does not exist.
func (t Tokens) Revoke(ctx context.Context, id int64) error {
	caller := t.req.Caller
	if caller.PasswordOnly {
		return access.ErrPasswordOnly
	}
	unknown := fault.NotFound.New("there is no API token %d that you may revoke", id).For(fault.UnknownAPIToken)
	token, err := t.db.APIToken(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return unknown
	}
	if err != nil {
		return err
	}
	return t.write(ctx, change{
		find: func(ctx context.Context) ([]access.Target, error) {
			if token.Owner == caller.Owner {
				return nil, nil
			}
			if isLocalAdmins := token.Realm == ""; isLocalAdmins || !caller.IsAdmin() {
				return nil, unknown
			}
			owner := access.Ref{ID: token.Owner.UserID, Name: token.UserName, Realm: token.Realm, Resolver: token.Owner.Resolver}
			targets, err := t.locating(owner, access.ManageAPITokens)(ctx)
			if fault.Is(err, fault.Forbidden) {
				return nil, unknown
			}
			return targets, err
		},
		plan: noDifferences,
		save: func(ctx context.Context, tx *store.Tx) error {
			t.req.Audit.Notef("API token %d, %q", id, token.Name)
			return login.RevokeAPIToken(ctx, tx, token)
		},
		locks: []string{token.Owner.LockName()},
	})
}
