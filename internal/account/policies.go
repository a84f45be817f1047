package account

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// Policies returns all policies by name. The caller must not change them.
func (r *Request) Policies() ([]policy.Policy, error) {
	if err := r.requireGlobal(policy.PolicyRead); err != nil {
		return nil, err
	}
	return r.snap.Stored.Policies, nil
}

// NodeNames returns the names that a policy's field edumfanode can match.
func (r *Request) NodeNames(ctx context.Context) ([]string, error) {
	if err := r.RequireAdmin(); err != nil {
		return nil, err
	}
	names, err := r.svc.db.NodeNames(ctx)
	if !slices.Contains(names, r.svc.options.NodeName) {
		names = append(names, r.svc.options.NodeName)
	}
	return names, err
}

// SavePolicy creates a policy or changes it, and returns its id. edit gets the policy as it is stored,
// and must replace its lists rather than change them.
func (r *Request) SavePolicy(ctx context.Context, name string, force bool, edit func(*policy.Policy) error) (int64, error) {
	return r.changePolicy(ctx, policy.PolicyWrite, name, force, func(ctx context.Context, tx *store.Tx, p policy.Policy) (int64, error) {
		if p.ID == 0 {
			p = policy.Policy{Name: name, Priority: 1, Active: true}
		}
		if err := edit(&p); err != nil {
			return 0, err
		}
		if err := p.Validate(); errors.Is(err, policy.ErrBadClient) {
			return 0, fault.ConfigRefused.New("%v", err)
		} else if err != nil {
			return 0, fault.Invalid.New("%v", err)
		}
		return tx.SavePolicy(ctx, p)
	})
}

// SetPolicyActive enables or disables a policy, and returns its id.
func (r *Request) SetPolicyActive(ctx context.Context, name string, active, force bool) (int64, error) {
	return r.changePolicy(ctx, policy.PolicyWrite, name, force, func(ctx context.Context, tx *store.Tx, p policy.Policy) (int64, error) {
		if p.ID == 0 {
			return 0, noSuchPolicy(name)
		}
		p.Active = active
		if _, err := policy.Compile([]policy.Policy{p}, policy.RuleFile{}); err != nil {
			return 0, fault.Invalid.New("%v", err)
		}
		return tx.SavePolicy(ctx, p)
	})
}

// DeletePolicy deletes a policy and returns its id.
func (r *Request) DeletePolicy(ctx context.Context, name string, force bool) (int64, error) {
	return r.changePolicy(ctx, policy.PolicyDelete, name, force, func(ctx context.Context, tx *store.Tx, p policy.Policy) (int64, error) {
		if p.ID == 0 {
			return 0, noSuchPolicy(name)
		}
		return tx.DeletePolicy(ctx, name)
	})
}

// changePolicy hands change the stored policy, whose ID is 0 if there is none. Unless forced, it refuses
// a change that would take policywrite from its caller.
func (r *Request) changePolicy(ctx context.Context, action, name string, force bool,
	change func(context.Context, *store.Tx, policy.Policy) (int64, error),
) (id int64, err error) {
	r.note(fmt.Sprintf("policy %.255q", name))
	if err := r.requireGlobal(action); err != nil {
		return 0, err
	}
	mayWrite := func(snap *config.Snapshot) bool {
		decision, _ := snap.Policies.Decide(r.question(policy.PolicyWrite, wholeService)) // An error refuses.
		return decision.Allowed
	}
	err = r.svc.options.Config.Change(ctx, config.Edit{
		Apply: func(ctx context.Context, tx *store.Tx, before *config.Snapshot) (err error) {
			stored, _ := before.Policy(name)
			id, err = change(ctx, tx, stored)
			return err
		},
		Finish: func(ctx context.Context, tx *store.Tx, after *config.Snapshot) error {
			if !force && mayWrite(r.snap) && !mayWrite(after) {
				return fault.ConfigRefused.New("this change would take policywrite from you; first grant it to yourself " +
					"in an admin policy without realm, resolver or user, or send force=1")
			}
			return r.audited(nil)(ctx, tx)
		},
	})
	return id, err
}

func noSuchPolicy(name string) error {
	return fault.NotFound.New("there is no policy %q; GET /policy/ lists them", name)
}
