package ldap

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// binding is who a connection is. Its token is checked again for each operation.
type binding struct {
	dn, token string
	// isLink marks the linked MFA server, whose token is the link's password.
	isLink bool
	// caller is for the log.
	caller string
	pages  pagedSearches
}

// wrongBind is the one answer to every refusal, so that it tells nothing.
func wrongBind(cause error) result {
	return result{code: invalidCredentials, message: "wrong credentials; check the DN and the password", cause: cause}
}

func isOutage(err error) bool { return fault.Is(err, fault.Unavailable) || fault.Is(err, fault.Bug) }

func (o *operation) bind(ctx context.Context) result {
	b := o.request.bind
	switch {
	case b.version != 3:
		return refusal(protocolError, "only version 3 of LDAP is spoken here")
	case !b.isSimple:
		return refusal(authMethodNotSupported, "only a simple bind is supported; with OpenLDAP's tools, add -x")
	case b.dn == "" && b.password == "":
		return result{}
	case b.password == "":
		return refusal(unwillingToPerform, "a bind with a DN needs a password")
	case !o.isEncrypted() && !o.client.IsLoopback() && !o.door.options.Cleartext:
		return refusal(confidentialityRequired, "a password is taken only over TLS; use StartTLS or ldaps://")
	}
	at, isDN := o.door.tree.locate(b.dn)
	var bound *binding
	var err error
	switch {
	case !isDN:
		return notADN
	case at.kind == adminNode:
		bound, err = o.bindAdmin(ctx, at, b.password)
	case at.kind == personNode:
		bound, err = o.bindUser(ctx, at, b.password)
	case at.kind == linkNode:
		bound, err = o.bindLink(ctx, b.password)
	case at.kind == storeUserNode:
		return o.checkStorePassword(ctx, at, b.password)
	default:
		err = fault.WrongCredentials.New("the DN is neither a user's nor an administrator's under %s", o.door.tree.base)
	}
	if isOutage(err) {
		return resultOf(ctx, err)
	}
	if bound == nil {
		return wrongBind(err)
	}
	o.binding = bound
	o.bound.Store(bound)
	return result{}
}

// bindAdmin returns nil unless the token is an API token of that local administrator.
func (o *operation) bindAdmin(ctx context.Context, at node, token string) (bound *binding, err error) {
	err = o.door.options.Site.Do(ctx, o.origin(), token, func(cases *edge.UseCases) error {
		caller := cases.Caller
		if !caller.API || caller.Foreign || !caller.IsLocalAdmin() || !text.SameName(caller.Name, at.name) {
			return fault.WrongCredentials.New("the password is no API token of that local administrator")
		}
		at.name = caller.Name
		bound = &binding{dn: o.door.tree.dn(at), token: token, caller: caller.Name}
		return nil
	})
	return bound, err
}

// bindUser returns nil also for a challenge, which a bind cannot pass on.
func (o *operation) bindUser(ctx context.Context, at node, password string) (*binding, error) {
	origin := o.origin()
	origin.Changes = true
	session, err := o.door.options.Site.Logins.Login(ctx, origin, login.Credentials{Login: at.name, Realm: at.realm, Password: password, Bind: true})
	if session.Token == "" {
		return nil, err
	}
	at.name = session.Name
	return &binding{dn: o.door.tree.dn(at), token: session.Token, caller: session.Name + "@" + session.Realm}, nil
}

// read runs work with the rights of the connection's bind. One whose token has ended is anonymous from then on.
func (o *operation) read(ctx context.Context, work func(view) (result, error)) (outcome result) {
	if o.binding == nil {
		return needsBind
	}
	if o.binding.isLink {
		return o.readAsLink(ctx, work)
	}
	err := o.door.options.Site.Do(ctx, o.origin(), o.binding.token, func(cases *edge.UseCases) (err error) {
		outcome, err = work(view{realms: &cases.Directory})
		return err
	})
	if fault.Is(err, fault.EndedToken) {
		o.bound.CompareAndSwap(o.binding, nil)
	}
	if err != nil {
		return resultOf(ctx, err)
	}
	return outcome
}

func (o *operation) whoAmI(ctx context.Context) result {
	outcome := o.read(ctx, func(view) (result, error) { return result{value: new("dn:" + o.binding.dn)}, nil })
	if outcome.code == insufficientAccess {
		return result{value: new("")}
	}
	return outcome
}
