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
	links                 policy.Links
}

var (
	anybody = subject{realm: policy.Any, resolver: policy.Any, user: policy.Any}
	// wholeService is the subject of the global actions. It has no fields for a condition to read.
	wholeService = subject{info: func(string) (resolver.Value, bool, error) { return resolver.Value{}, false, nil }}
)

// about makes a subject of a user.
func (r *Request) about(ctx context.Context, realmName string, user realm.User) subject {
	return r.keptAbout(ctx, realmName, user.Source, user.ID).subject(realmName, user)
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
		Realm: about.realm, Resolver: about.resolver, User: about.user, UserInfo: about.info, UserLinks: about.links,
		Client: r.origin.Client, Header: r.origin.Header, Time: r.start, Node: r.svc.options.NodeName,
	}
	if r.IsAdmin() {
		question.Scope, question.AdminRealm, question.AdminUser = policy.ScopeAdmin, r.caller.Realm, r.caller.Name
		question.AdminLinks = r.callerLinks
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
