package access

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// Permit refuses an operation on a user who has been found, unless the caller may do it in the target's realm.
func (r *Request) Permit(ctx context.Context, op Operation, target Target) error {
	if err := r.Caller.Admit(op); err != nil {
		return err
	}
	if op.ownIsFree && !r.Caller.IsAdmin() || r.Caller.PasswordOnly {
		return nil
	}
	if op.onSelf {
		return r.permitOnSelf(ctx, op)
	}
	_, err := r.permitIn(ctx, op, []string{target.Realm}, target.User)
	return err
}

func (r *Request) permitOnSelf(ctx context.Context, op Operation) error {
	if r.Caller.IsLocalAdmin() {
		return fault.Forbidden.New("a local administrator's password is set on the host, with realmkeep admin set-password")
	}
	r.Audit.Concerns(r.Caller.Realm, r.Caller.User)
	decision, err := r.decideOperation(op, r.Self(ctx), true)
	if rule := decision.Decisive(); rule != nil && rule.Deny {
		r.Cite(decision)
		return Refusal(op)
	}
	return err
}

// permitIn returns the first of the realms in which the caller may do the operation to a user.
func (r *Request) permitIn(ctx context.Context, op Operation, realms []string, user realm.User) (string, error) {
	about := func(realmName string) Subject { return r.About(ctx, realmName, user) }
	realmName, err := r.permitResolver(op, realms, about)
	if err != nil || !r.reachesOtherRealms(op) {
		return realmName, err
	}
	return realmName, r.PermitAliases(ctx, op, r.Aliases(ctx, user))
}

// PermitUnknown is Permit for a user of whom at most the name is known. That may be policy.Any.
func (r *Request) PermitUnknown(op Operation, place Place, name string) (err error) {
	for _, resolverName := range place.Resolvers {
		about := func(realmName string) Subject { return Subject{Realm: realmName, Resolver: resolverName, User: name} }
		if _, err = r.permitResolver(op, place.Realms, about); !fault.Is(err, fault.Forbidden) {
			break
		}
	}
	return err
}

// reachesOtherRealms is false for ordinary users, since the other realms' limits are on administrators.
func (r *Request) reachesOtherRealms(op Operation) bool { return op.wholePerson && r.Caller.IsAdmin() }

// permitResolver asks about a user as their own resolver has them: for a grant in one of the given realms,
// which it returns, and for the consent of the other realms that hold the resolver.
func (r *Request) permitResolver(op Operation, realms []string, about func(realmName string) Subject) (string, error) {
	granted, err := r.firstGrant(op, realms, about)
	if err != nil {
		return "", err
	}
	if granted.Realm != policy.Any && r.Audit.Realm == "" {
		r.Audit.Realm = granted.Realm
	}
	if !r.reachesOtherRealms(op) {
		return granted.Realm, nil
	}
	for _, other := range r.Snapshot.Realms.Holding(granted.Resolver) {
		if other == granted.Realm {
			continue
		}
		if err := r.requireConsent(op, about(other)); err != nil {
			return "", err
		}
	}
	return granted.Realm, nil
}

func (r *Request) firstGrant(op Operation, realms []string, about func(realmName string) Subject) (Subject, error) {
	var firstErr error
	for _, realmName := range realms {
		subject := about(realmName)
		decision, err := r.decideOperation(op, subject, false)
		// A grant for a user who is not known yet is only a first look, and no reason for the outcome.
		if subject.info != nil || !decision.Allowed {
			r.Cite(decision)
		}
		if decision.Allowed {
			return subject, nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	if firstErr != nil {
		return Subject{}, firstErr
	}
	if asked := op.attribute; asked != nil && r.needsNaming(asked.key) {
		return Subject{}, fault.Forbidden.New("%.255q is the name of a field, or a policy's condition reads it, "+
			"so you may edit it only as a policy allows that names this key", asked.key)
	}
	return Subject{}, Refusal(op)
}

// needsNaming reports whether no wildcard of the caller's policies covers the key of an attribute.
func (r *Request) needsNaming(key string) bool {
	if r.Caller.IsAdmin() {
		return false
	}
	return r.isFieldName(r.Caller.Realm, key) || r.Snapshot.Policies.ConditionReads(key)
}

// requireConsent holds a change against a realm that will see it too. A superuser realm must allow it,
// since its users are administrators. Any other only must not deny it.
func (r *Request) requireConsent(op Operation, about Subject) error {
	mustAllow := r.Node.IsSuperuserRealm(about.Realm)
	question := r.Question(op.Action(), about)
	if !mustAllow {
		// Deny rules have no conditions, so those of the grants need not be evaluated.
		question.User, question.Header = policy.Any, nil
	}
	decision, err := r.Decide(question)
	if err != nil {
		return err
	}
	rule := decision.Decisive()
	if isDenied := rule != nil && rule.Deny; decision.Allowed || !mustAllow && !isDenied {
		return nil
	}
	r.Cite(decision)
	return fault.Forbidden.New("the policies do not allow you %s in the realm %s, which has this user too",
		op.Action(), about.Realm).For(fault.PolicyRefuses).Lacking(op.Action())
}

// PermitAliases asks for the consent of each realm that has a user through another resolver.
func (r *Request) PermitAliases(ctx context.Context, op Operation, aliases Aliases) error {
	for _, alias := range aliases.Found {
		for _, realmName := range r.Snapshot.Realms.Holding(alias.Source.Name()) {
			if err := r.requireConsent(op, r.About(ctx, realmName, alias)); err != nil {
				return err
			}
		}
	}
	for _, unknown := range aliases.Unknown {
		if !r.consentsForAll(op, unknown.Source) {
			return unknown.Err
		}
	}
	return nil
}

// consentsForAll reports whether it does not matter which of a resolver's users a change reaches.
func (r *Request) consentsForAll(op Operation, source *realm.Source) bool {
	for _, realmName := range r.Snapshot.Realms.Holding(source.Name()) {
		if !r.Caller.IsAdmin() {
			if r.Node.IsSuperuserRealm(realmName) {
				return false
			}
		} else if r.requireConsent(op, Subject{Realm: realmName, Resolver: source.Name()}) != nil {
			return false
		}
	}
	return true
}
