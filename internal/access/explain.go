package access

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Hypothesis is a request that somebody might make. What is left empty may be anything, but the realm of
// an administrator who is named: that is then a local one.
type Hypothesis struct {
	Scope, Action         string
	AdminUser, AdminRealm string
	Realm, Resolver, User string
	Key, Value, Client    string
	// Field narrows updateuser to one field of the store, or to the password.
	Field string
}

// Explain decides a hypothesis with the users' real fields, and with this request's headers and time.
func (r *Request) Explain(ctx context.Context, h Hypothesis) (policy.Explanation, error) {
	asker, err := r.imagine(ctx, h)
	if err != nil {
		return policy.Explanation{}, err
	}
	about, user := wholeService, realm.User{}
	if definition, _ := policy.Define(h.Scope, h.Action); !definition.Global {
		if about, user, err = r.lookUp(ctx, h.User, h.Realm, h.Resolver); err != nil {
			return policy.Explanation{}, err
		}
	}
	question := asker.Question(h.Action, about)
	question.Scope = h.Scope
	asker.askAboutAttribute(&question, attribute{key: cmp.Or(h.Key, policy.Any), value: cmp.Or(h.Value, policy.Any)})
	explanation, err := r.Snapshot.Policies.Explain(question)
	if err != nil || !explanation.Allowed {
		return explanation, err
	}
	// A grant is not all that an operation needs.
	if err := asker.permitImagined(ctx, h, Target{User: user, Realm: about.Realm}); err != nil {
		refusal := Translate(err, true)
		if refusal.Kind != fault.Forbidden {
			return explanation, err
		}
		explanation.Decision = policy.Decision{}
		explanation.Reason += ", but " + refusal.Message
	}
	return explanation, nil
}

// permitImagined asks the rest of what a real request would, as far as the hypothesis names real people.
func (r *Request) permitImagined(ctx context.Context, h Hypothesis, target Target) error {
	if home := r.Caller.Realm; h.Scope == policy.ScopeAdmin && home != policy.Any && r.Node.RoleIn(home) != RoleAdmin {
		return fault.Forbidden.New("the realm %s is not among --superuser-realms, so its users are no administrators", home)
	}
	op, isOperation := OperationOf(h.Action)
	switch {
	case !isOperation || target.Source == nil:
		return nil
	case h.Scope == policy.ScopeUser:
		r.SetCaller(ctx, Caller{Token: Token{Role: RoleUser, Name: target.Name, Realm: target.Realm, Owner: target.Identity()}, User: target.User})
	case h.Scope != policy.ScopeAdmin || h.AdminUser == "":
		return nil
	}
	return r.permitPart(ctx, op, target, h)
}

// permitPart is Permit for the attribute or the field that a hypothesis names.
func (r *Request) permitPart(ctx context.Context, op Operation, target Target, h Hypothesis) error {
	if editsAttribute := h.Action == policy.SetAttributes || h.Action == policy.DeleteAttributes; editsAttribute {
		op = op.OnAttribute(cmp.Or(h.Key, policy.Any), cmp.Or(h.Value, policy.Any))
		return cmp.Or(r.Permit(ctx, op, target), r.GuardAttribute(ctx, target, h.Key))
	}
	if err := r.Permit(ctx, op, target); err != nil || h.Action != policy.UpdateUser || h.Field == "" {
		return err
	}
	if r.Caller.IsAdmin() {
		return r.GuardField(ctx, target.User, h.Field)
	}
	return r.requireOwn(ctx, []string{h.Field}, usualOwnFields)
}

// imagine returns the request as the hypothesis' administrator would make it, from its client.
func (r *Request) imagine(ctx context.Context, h Hypothesis) (*Request, error) {
	asker := r.Under(r.Snapshot)
	asker.Audit = Trail{}
	asker.anyClient = h.Client == ""
	if h.Client != "" {
		client, err := netip.ParseAddr(h.Client)
		if err != nil {
			return nil, fault.Invalid.New("client must be an IP address")
		}
		asker.Origin.Client = client.Unmap()
	}
	asker.callerLinks = nil
	asker.Caller = Caller{Token: Token{Role: RoleAdmin, Name: policy.Any, Realm: cmp.Or(realm.Normalize(h.AdminRealm), policy.Any)}}
	if h.AdminUser == "" {
		return asker, nil
	}
	asker.Caller.Name, asker.Caller.Realm = r.Snapshot.Realms.Split(h.AdminUser, h.AdminRealm)
	if asker.Caller.Realm == "" {
		return asker, nil
	}
	about, user, err := r.lookUp(ctx, h.AdminUser, asker.Caller.Realm, "")
	asker.Caller.Name, asker.Caller.User, asker.callerLinks = about.User, user, about.links
	return asker, err
}

// lookUp describes somebody whom a hypothesis names. One who does not exist is known by name alone, and
// the user then has no Source.
func (r *Request) lookUp(ctx context.Context, login, realmName, resolverName string) (Subject, realm.User, error) {
	realms := r.Snapshot.Realms
	ref := r.Settle(ctx, Ref{Login: login, Realm: realmName, Resolver: resolverName})
	name, realmName := ref.Name, realm.Normalize(ref.Realm)
	if name != "" && realmName == "" {
		realmName = realms.Default()
	}
	byName := Subject{Realm: cmp.Or(realmName, policy.Any), Resolver: cmp.Or(resolverName, policy.Any), User: cmp.Or(name, policy.Any)}

	user, err := realm.User{}, resolver.ErrNotFound
	source, home := realms.Source(resolverName), realms.Realm(realmName)
	switch {
	case name == "":
	case source != nil:
		user, err = source.Find(ctx, name, realm.Cached)
	case home != nil && resolverName == "":
		user, err = home.Find(ctx, name, realm.Cached)
	}
	if NamesNobody(err) {
		return byName, realm.User{}, nil
	}
	if err != nil {
		return Subject{}, realm.User{}, err
	}
	return r.About(ctx, realmName, user), user, nil
}
