package ldap

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file serves a linked eduMFA. It takes every result but success for "no such user", and a policy may then
// accept any password. So whatever keeps the door from a true answer closes the connection, which it takes for an outage.

func (o *operation) bindLink(ctx context.Context, password string) (*binding, error) {
	site := o.door.options.Site
	if err := site.Logins.CatchUp(ctx); err != nil {
		return nil, err
	}
	if err := site.DoAsLink(o.origin(), password, func(users.Stores) error { return nil }); err != nil {
		return nil, err
	}
	return &binding{dn: o.door.tree.dn(node{kind: linkNode}), token: password, isLink: true, caller: "the MFA server"}, nil
}

// checkStorePassword leaves the connection anonymous, even if the password is right.
func (o *operation) checkStorePassword(ctx context.Context, at node, password string) result {
	switch err := o.door.options.Site.Logins.CheckStorePassword(ctx, o.origin(), at.realm, at.name, password); {
	case isOutage(err):
		return hangUpFor(err)
	case err != nil:
		return wrongBind(err)
	}
	return result{}
}

func (o *operation) readAsLink(ctx context.Context, work func(view) (result, error)) (outcome result) {
	site := o.door.options.Site
	read := func(stores users.Stores) (err error) {
		outcome, err = work(view{stores: &stores})
		return err
	}
	err := site.DoAsLink(o.origin(), o.binding.token, read)
	if errors.Is(err, realm.ErrStalePosition) && o.sent == 0 { // Another node may have made the resolver a moment ago.
		if err = site.Logins.CatchUp(ctx); err == nil {
			err = site.DoAsLink(o.origin(), o.binding.token, read)
		}
	}
	isCutOff := errors.Is(err, resolver.ErrTruncated)
	switch {
	case isCutOff, errors.Is(ctx.Err(), context.Canceled):
		return resultOf(ctx, err)
	case err != nil:
		return hangUpFor(err)
	}
	return outcome
}

func hangUpFor(cause error) result { return result{code: unavailable, cause: cause, hangsUp: true} }
