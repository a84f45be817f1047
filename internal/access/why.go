package access

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Why is Explain for people who exist. It also minds what no policy says: who is an administrator, whose
// account is off, and which store cannot be written. It takes the scope from who asks.
func (r *Request) Why(ctx context.Context, h Hypothesis) (policy.Explanation, error) {
	h, err := r.castRoles(ctx, h)
	if err == nil {
		err = r.checkPossible(ctx, h)
	}
	if refusal, ok := errors.AsType[*fault.Error](err); ok && refusal.Kind == fault.Forbidden {
		return policy.Explanation{Reason: refusal.Message}, nil
	}
	if err != nil {
		return policy.Explanation{}, err
	}
	if h.Scope == policy.ScopeAdmin && h.Action == policy.UpdateUser && h.Field == resolver.FieldPassword && h.User == h.AdminUser {
		asker, err := r.imagine(ctx, h)
		if err == nil && asker.Permit(ctx, ChangeOwnPassword, Target{}) == nil {
			return policy.Explanation{Decision: policy.Decision{Allowed: true}, Reason: "administrators need no policy to change their own password"}, nil
		}
	}
	return r.Explain(ctx, h)
}

// castRoles finds out in which scope the one who asks would be judged.
func (r *Request) castRoles(ctx context.Context, h Hypothesis) (Hypothesis, error) {
	h.Scope = policy.ScopeAdmin
	if h.AdminUser == "" {
		about, _, err := r.lookUp(ctx, h.User, h.Realm, h.Resolver)
		if r.Node.IsSuperuserRealm(about.Realm) {
			h.AdminUser, h.AdminRealm = h.User, about.Realm
		} else {
			h.Scope = policy.ScopeUser
		}
		return h, err
	}
	name, home := r.Snapshot.Realms.Split(h.AdminUser, h.AdminRealm)
	if home != "" {
		h.AdminRealm = home
		return h, nil
	}
	if _, err := r.Node.DB.Admin(ctx, name); !errors.Is(err, store.ErrNotFound) {
		return h, err
	}
	for _, home := range append(slices.Clone(r.Node.SuperuserRealms), r.Snapshot.Realms.Default()) {
		if _, user, err := r.lookUp(ctx, name, home, ""); err != nil || user.Source != nil {
			h.AdminRealm = home
			return h, err
		}
	}
	return h, fault.Forbidden.New("there is no administrator %.255q", h.AdminUser)
}

func (r *Request) checkPossible(ctx context.Context, h Hypothesis) error {
	if _, defined := policy.Define(h.Scope, h.Action); !defined {
		return fault.Forbidden.New("no policy of the scope %s can grant %.255s", h.Scope, h.Action)
	}
	if h.AdminRealm != "" {
		if _, err := r.findNamed(ctx, h.AdminUser, h.AdminRealm, "", true); err != nil {
			return err
		}
	}
	if h.User == "" || h.Action == policy.AddUser {
		return nil
	}
	user, err := r.findNamed(ctx, h.User, h.Realm, h.Resolver, h.Scope == policy.ScopeUser)
	writesStore := h.Action == policy.DeleteUser || h.Action == policy.UpdateUser && h.Field != ""
	switch {
	case err != nil || !writesStore:
		return err
	case !user.Source.Editable():
		return fault.Forbidden.New("the resolver %s is not editable", user.Source.Name())
	case h.Action == policy.UpdateUser && (user.Source.Schema().Fields[h.Field].Derived || user.Source.Schema().Fields[h.Field].ReadOnly):
		return fault.Forbidden.New("the user store keeps the field %s by itself", h.Field)
	case h.Action == policy.UpdateUser && h.Field != resolver.FieldPassword && !HasField(user.Source, h.Field):
		return fault.Forbidden.New("the resolver %s has no field %.255q", user.Source.Name(), h.Field)
	}
	return nil
}

// findNamed refuses somebody who does not exist, and one who acts and could not log in.
func (r *Request) findNamed(ctx context.Context, login, realmName, resolverName string, acts bool) (realm.User, error) {
	about, user, err := r.lookUp(ctx, login, realmName, resolverName)
	switch {
	case err != nil:
		return user, err
	case user.Source == nil:
		return user, fault.Forbidden.New("there is no user %.255q in the realm %.255s", about.User, strings.ReplaceAll(about.Realm, policy.Any, ""))
	case !acts:
		return user, nil
	}
	marks, err := r.WholeMarks(ctx, user)
	if state := StateOf(user.State, marks); err == nil && IsBarred(state) {
		return user, fault.Forbidden.New("the account of %s is %s", user.Name, state)
	}
	return user, err
}

// WhyForSelf decides a hypothesis about the caller as a real request, and so tells them no more than trying would.
func (r *Request) WhyForSelf(ctx context.Context, h Hypothesis) (policy.Explanation, error) {
	op, isOperation := OperationOf(h.Action)
	var err error
	switch {
	case !isOperation:
		return policy.Explanation{}, fault.Invalid.New("%.255q is no permission", h.Action)
	case isGlobal(h.Action):
		err = r.RequireGlobal(op)
	case h.User == "":
		err = r.Require(op, Anybody())
	default:
		var target Target
		if target, err = r.Locate(ctx, Ref{Login: h.User, Realm: h.Realm, Resolver: h.Resolver}, op); err == nil {
			err = r.permitPart(ctx, op, target, h)
		}
	}
	if err == nil {
		return policy.Explanation{Decision: policy.Decision{Allowed: true}, Reason: "a policy grants it to you"}, nil
	}
	refusal := Translate(err, true)
	if refusal.Kind != fault.Forbidden && !IsAbsent(err) {
		return policy.Explanation{}, err
	}
	return policy.Explanation{Reason: refusal.Message}, nil
}
