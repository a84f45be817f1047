package account

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// subject is whom a question to the policies is about. Each name may be policy.Any, or "" for all.
type subject struct {
	realm, resolver, user string
	info                  func(key string) (resolver.Value, bool, error)
}

var (
	anybody = subject{realm: policy.Any, resolver: policy.Any, user: policy.Any}
	// wholeService is the subject of the global actions. It has no fields for a condition to read.
	wholeService = subject{info: func(string) (resolver.Value, bool, error) { return resolver.Value{}, false, nil }}
)

// about makes a subject of a user. Their custom attributes are read only if a condition asks for one.
func (r *Request) about(ctx context.Context, realmName string, user realm.User) subject {
	return aboutUser(realmName, user, r.lazyAttributes(ctx, realmName, user.Source, user.ID))
}

func aboutUser(realmName string, user realm.User, custom func() (map[string]resolver.Fields, error)) subject {
	return subject{realmName, user.Source.Name(), user.Name, func(key string) (resolver.Value, bool, error) {
		// A field of the store is never read from a custom attribute, not even while it is empty.
		if _, isField := user.Source.Schema().Fields[key]; isField || key == resolver.FieldName || key == resolver.FieldID {
			value, found := user.Get(key)
			return value, found, nil
		}
		if key == "state" {
			return resolver.Text(string(user.State)), user.State != "", nil
		}
		byUser, err := custom()
		value, found := byUser[user.ID][key]
		return value, found, err
	}}
}

func (r *Request) lazyAttributes(ctx context.Context, realmName string, source *realm.Source, ids ...string) func() (map[string]resolver.Fields, error) {
	var byUser map[string]resolver.Fields
	return func() (_ map[string]resolver.Fields, err error) {
		if byUser == nil {
			byUser, err = r.svc.db.Attributes(ctx, realmName, source.Name(), ids...)
		}
		return byUser, err
	}
}

// self is the caller as a subject.
func (r *Request) self(ctx context.Context) subject {
	if r.caller.User.Source == nil {
		return subject{user: r.caller.Name}
	}
	return r.about(ctx, r.caller.Realm, r.caller.User)
}

// question asks whether the caller may do something to a subject.
func (r *Request) question(action string, about subject) policy.Request {
	question := policy.Request{
		Scope: policy.ScopeUser, Action: action, Key: policy.Any, Value: policy.Any,
		Realm: about.realm, Resolver: about.resolver, User: about.user, UserInfo: about.info,
		Client: r.origin.Client, Header: r.origin.Header, Time: r.start, Node: r.svc.options.NodeName,
	}
	if r.IsAdmin() {
		question.Scope, question.AdminRealm, question.AdminUser = policy.ScopeAdmin, r.caller.Realm, r.caller.Name
	}
	if holder := r.snap.Realms.Realm(about.realm); holder != nil {
		question.RealmResolvers = holder.Resolvers()
	}
	return question
}

// decide is the one place where the policies are asked.
func (r *Request) decide(question policy.Request) (policy.Decision, error) {
	decision, err := r.snap.Policies.Decide(question)
	if question.Action != policy.Any {
		r.svc.options.Metrics.Decided(question.Scope, question.Action, decision.Allowed)
	}
	return decision, err
}

func (r *Request) allows(question policy.Request) (bool, error) {
	decision, err := r.decide(question)
	return decision.Allowed, err
}

// setting returns the policies of some scope that give a setting for a subject.
func (r *Request) setting(scope, action string, about subject) (policy.Decision, error) {
	question := r.question(action, about)
	question.Scope = scope
	return r.decide(question)
}

// require refuses the request unless the action is allowed on the subject.
func (r *Request) require(action string, about subject) error {
	if r.caller.PasswordOnly {
		return errPasswordOnly
	}
	decision, err := r.decide(r.question(action, about))
	if err != nil {
		return err
	}
	r.cite(decision)
	if !decision.Allowed {
		return forbidden(action)
	}
	return nil
}

// requireGlobal is require for an administrator's action on the whole service.
func (r *Request) requireGlobal(action string) error {
	if err := r.RequireAdmin(); err != nil {
		return err
	}
	return r.require(action, wholeService)
}

// cite adds the policies behind a decision to the audit row.
func (r *Request) cite(decision policy.Decision) {
	if !r.origin.Changes && decision.Allowed {
		return // A read that is allowed gets no row.
	}
	for _, source := range decision.Sources() {
		if !slices.Contains(r.policies, source) {
			r.policies = append(r.policies, source)
		}
	}
}

func forbidden(action string) error {
	return fault.Forbidden.New("the policies do not allow you %s here; an administrator can see why with GET /policy/explain", action)
}
