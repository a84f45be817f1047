package access

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Permit refuses an operation on a user who has been found, unless the caller may do it in the target's realm.
func (r *Request) Permit(ctx context.Context, op Operation, target Target) error {
	if err := r.Caller.Admit(op); err != nil {
		return err
	}
	if op.ownIsFree && !r.Caller.IsAdmin() {
		return nil
	}
	_, err := r.PermitIn(op, []string{target.Realm}, func(realmName string) Subject { return r.About(ctx, realmName, target.User) })
	return err
}

// PermitUnknown is Permit for a user of whom at most the name is known. That may be policy.Any.
func (r *Request) PermitUnknown(op Operation, place Place, name string) (err error) {
	for _, resolverName := range place.Resolvers {
		about := func(realmName string) Subject { return Subject{Realm: realmName, Resolver: resolverName, User: name} }
		if _, err = r.PermitIn(op, place.Realms, about); !fault.Is(err, fault.Forbidden) {
			break
		}
	}
	return err
}

// PermitIn returns the first of the realms in which the caller may do the operation.
func (r *Request) PermitIn(op Operation, realms []string, about func(realmName string) Subject) (string, error) {
	var conditionErr error
	for _, realmName := range realms {
		subject := about(realmName)
		decision, err := r.decideOperation(op, subject, false)
		if decision.Allowed && op.wholePerson && r.Caller.IsAdmin() {
			decision, err = r.decideInOtherRealms(op, decision, subject, about)
		}
		if subject.info != nil || !decision.Allowed {
			r.Cite(decision)
		}
		if decision.Allowed {
			if realmName != policy.Any && r.Audit.Realm == "" {
				r.Audit.Realm = realmName
			}
			return realmName, nil
		}
		if conditionErr == nil {
			conditionErr = err
		}
	}
	if conditionErr != nil {
		return "", conditionErr
	}
	return "", Refusal(op)
}

// decideInOtherRealms holds a write to a store against the other realms that will see it. A superuser
// realm must allow it too, since its users are administrators, and a deny rule counts in any.
func (r *Request) decideInOtherRealms(op Operation, granted policy.Decision, target Subject, about func(string) Subject) (policy.Decision, error) {
	for _, other := range r.Snapshot.Realms.Holding(target.Resolver) {
		if other == target.Realm {
			continue
		}
		question, mustAllow := r.Question(op.Action(), about(other)), r.Node.IsSuperuserRealm(other)
		if !mustAllow {
			question.User, question.Header = policy.Any, nil // Deny rules have no conditions.
		}
		decision, err := r.Decide(question)
		if rule := decision.Decisive(); err != nil || !decision.Allowed && (mustAllow || rule != nil && rule.Deny) {
			return decision, err
		}
	}
	return granted, nil
}

// AboutDraft describes a user who does not exist yet, and so has no custom attributes.
func AboutDraft(draft realm.User) func(realmName string) Subject {
	info := func(key string) (resolver.Value, bool, error) {
		value, found := draft.Get(key)
		return value, found, nil
	}
	return func(realmName string) Subject {
		return Subject{Realm: realmName, Resolver: draft.Source.Name(), User: draft.Name, info: info}
	}
}

// GuardLinks refuses a change to a group or role that makes administrators what they are, unless the
// caller could as well rewrite the policies.
func (r *Request) GuardLinks(links ...string) error {
	for _, link := range links {
		if r.Snapshot.Policies.Empowers(link) && !r.IsRoot() {
			return fault.Forbidden.New("a policy for administrators names %s, so changing it needs policywrite", link)
		}
	}
	return nil
}
