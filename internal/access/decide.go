package access

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// Scope returns the scope of the policies that the caller falls under.
func (r *Request) Scope() string {
	if r.Caller.IsAdmin() {
		return policy.ScopeAdmin
	}
	return policy.ScopeUser
}

// Question asks whether the caller may do something to a subject.
func (r *Request) Question(action string, about Subject) policy.Request {
	question := policy.Request{
		Scope: r.Scope(), Action: action, Key: policy.Any, Value: policy.Any,
		Realm: about.Realm, Resolver: about.Resolver, User: about.User, UserInfo: about.info, UserLinks: about.links,
		Client: r.Origin.Client, AnyClient: r.anyClient, Header: r.Origin.Header, Time: r.Start, Node: r.Node.Name,
	}
	if r.Caller.IsAdmin() {
		question.AdminRealm, question.AdminUser, question.AdminLinks = r.Caller.Realm, r.Caller.Name, r.callerLinks
	}
	if holder := r.Snapshot.Realms.Realm(about.Realm); holder != nil {
		question.RealmResolvers = holder.Resolvers()
	}
	return question
}

// FutureQuestion is about a request that is yet to come, so conditions that cannot be known refuse nothing.
func (r *Request) FutureQuestion(action string, about Subject) policy.Request {
	if isGlobal(action) {
		about = wholeService
	}
	question := r.Question(action, about)
	question.Header = nil
	question.Lenient = true
	return question
}

// Decide asks the policies, and counts the answer for the metrics.
func (r *Request) Decide(question policy.Request) (policy.Decision, error) {
	decision, err := r.Snapshot.Policies.Decide(question)
	if question.Action != policy.Any {
		r.Node.Metrics.Decided(question.Scope, question.Action, decision.Allowed)
	}
	return decision, err
}

// Setting returns the policies of some scope that give a setting for a subject.
func (r *Request) Setting(scope, action string, about Subject) (policy.Decision, error) {
	question := r.Question(action, about)
	question.Scope = scope
	return r.Decide(question)
}

// decideOperation tries each of the operation's actions, until one is allowed.
func (r *Request) decideOperation(op Operation, about Subject, lenient bool) (decision policy.Decision, err error) {
	for _, action := range op.actions {
		question := r.Question(action, about)
		question.Lenient = lenient
		if op.attribute != nil {
			r.askAboutAttribute(&question, *op.attribute)
		}
		decision, err = r.Decide(question)
		if err != nil || decision.Allowed {
			break
		}
	}
	return decision, err
}

var usualFields = resolver.UsualFields()

func (r *Request) askAboutAttribute(question *policy.Request, asked attribute) {
	question.Key, question.Value = asked.key, asked.value
	if question.Scope == policy.ScopeUser {
		question.KeyIsField = r.isFieldName(question.Realm, asked.key)
	}
}

// isFieldName reports whether an attribute of this key would read like a field in a list of a realm's users.
func (r *Request) isFieldName(realmName, key string) bool {
	isKey := func(field string) bool { return strings.EqualFold(field, key) }
	if slices.ContainsFunc(usualFields, isKey) {
		return true
	}
	if home := r.Snapshot.Realms.Realm(realmName); home != nil {
		for _, source := range home.Sources() {
			for field := range source.Schema().Fields {
				if isKey(field) {
					return true
				}
			}
		}
	}
	return false
}

// Allows reports whether the policies allow an operation on a subject. It leaves no trace in the audit row.
func (r *Request) Allows(op Operation, about Subject) (bool, error) {
	decision, err := r.decideOperation(op, about, false)
	return decision.Allowed, err
}

// AllowsRow is Allows for one row of a list. A row that lacks what a condition reads is one that the
// policy does not match, and does not spoil the list.
func (r *Request) AllowsRow(op Operation, about Subject) (bool, error) {
	decision, err := r.decideOperation(op, about, true)
	return decision.Allowed, err
}

// Extent reports whether an operation is allowed on all users of a realm or of its resolver, and whether
// on at least some.
func (r *Request) Extent(op Operation, everybody Subject) (all, some bool, err error) {
	all, err = r.Allows(op, everybody)
	if all || err != nil {
		return all, all, err
	}
	some, err = r.Allows(op, Subject{Realm: everybody.Realm, Resolver: cmp.Or(everybody.Resolver, policy.Any), User: policy.Any})
	return false, some, err
}

// Require refuses the request unless the operation is allowed on the subject.
func (r *Request) Require(op Operation, about Subject) error {
	if err := r.Caller.Admit(op); err != nil {
		return err
	}
	decision, err := r.decideOperation(op, about, false)
	if err != nil {
		return err
	}
	r.Cite(decision)
	if !decision.Allowed {
		return Refusal(op)
	}
	return nil
}

// RequireGlobal is Require for an operation on the whole service.
func (r *Request) RequireGlobal(op Operation) error { return r.Require(op, wholeService) }

// IsRoot reports whether the caller has policywrite, and so could grant themself anything. A condition
// that cannot be evaluated counts as no.
func (r *Request) IsRoot() bool {
	if !r.Caller.IsAdmin() {
		return false
	}
	decision, _ := r.Snapshot.Policies.Decide(r.Question(policy.PolicyWrite, wholeService))
	return decision.Allowed
}

// May tells a console whether to offer an operation: whether the caller may do it to anybody at all.
func (r *Request) May(ctx context.Context, op Operation) bool {
	if r.Caller.PasswordOnly || r.Caller.Admit(op) != nil {
		return false
	}
	decision, _ := r.Decide(r.FutureQuestion(op.Action(), r.Reach(ctx))) // An error refuses.
	return decision.Allowed
}

// Refusal is the error for an operation that the policies do not allow.
func Refusal(op Operation) error {
	if op.attribute != nil {
		return fault.Forbidden.New("the policies do not allow you %s for this key and value", op.Action()).For(fault.AttributeNotAllowed).Lacking(op.Action())
	}
	return fault.Forbidden.New("the policies do not allow you %s here", op.Action()).For(fault.PolicyRefuses).Lacking(op.Action())
}
