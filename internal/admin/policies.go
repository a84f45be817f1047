package admin

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// List returns all policies by name. The caller must not change them.
func (p Policies) List() ([]policy.Policy, error) {
	if err := p.req.RequireGlobal(access.ReadPolicies); err != nil {
		return nil, err
	}
	return p.req.Snapshot.Stored.Policies, nil
}

// NodeNames returns the names that a policy's field edumfanode can match.
func (p Policies) NodeNames(ctx context.Context) ([]string, error) {
	if err := p.req.Caller.RequireAdmin(); err != nil {
		return nil, err
	}
	names, err := p.req.Node.DB.NodeNames(ctx)
	if !slices.Contains(names, p.req.Node.Name) {
		names = append(names, p.req.Node.Name)
	}
	return names, err
}

// MFADefinitions reads what a linked MFA server has under /policy/defs into a target. Without a link it does nothing.
func (p Policies) MFADefinitions(ctx context.Context, part string, target any) error {
	if err := p.req.Caller.RequireAdmin(); err != nil || p.req.Snapshot.Link == nil {
		return err
	}
	return mfalink.Fault(p.req.Snapshot.Link.Client.Definitions(ctx, part, target))
}

// LinkHealth returns what this node last found of a linked MFA server, or nil.
func (p Policies) LinkHealth() (*snapshot.LinkHealth, error) {
	if err := p.req.RequireGlobal(access.ReadPolicies); err != nil || p.req.Snapshot.Link == nil {
		return nil, err
	}
	return p.req.Snapshot.Link.Health.Load(), nil
}

// Answer is how the policies would decide a hypothesis.
type Answer struct {
	policy.Explanation
	// Policies are the stored ones that matched.
	Policies []policy.Policy
}

// Explain says whether somebody would be allowed something, and why.
func (p Policies) Explain(ctx context.Context, h access.Hypothesis) (Answer, error) {
	if err := p.req.RequireGlobal(access.ReadPolicies); err != nil {
		return Answer{}, err
	}
	if h.Scope == "" || h.Action == "" {
		return Answer{}, fault.Invalid.New("scope and action are required")
	}
	explanation, err := p.req.Explain(ctx, h)
	answer := Answer{Explanation: explanation}
	for _, name := range explanation.Sources() {
		if stored, found := p.req.Snapshot.Policy(name); found {
			answer.Policies = append(answer.Policies, stored)
		}
	}
	return answer, err
}

// Why is Explain for people who exist. An administrator who may not read the policies can ask about themself.
func (p Policies) Why(ctx context.Context, h access.Hypothesis) (policy.Explanation, error) {
	caller := p.req.Caller
	isSelf := caller.IsAdmin() && h.AdminUser == caller.Login()
	if isSelf && !p.req.May(ctx, access.ReadPolicies) {
		return p.req.WhyForSelf(ctx, h)
	}
	if err := p.req.RequireGlobal(access.ReadPolicies); err != nil {
		return policy.Explanation{}, err
	}
	return p.req.Why(ctx, h)
}

var notInPolicyName = regexp.MustCompile(`[^\pL\pN_.-]+`)

// KeepCallerIn saves a policy that grants the caller everything, and returns its name. Like any other, it needs policywrite.
func (p Policies) KeepCallerIn(ctx context.Context) (string, error) {
	defer func(trail access.Trail) { p.req.Audit = trail }(p.req.Audit) // It has a row of its own.
	caller := p.req.Caller
	name := "root-" + notInPolicyName.ReplaceAllString(caller.Login(), "-")
	_, err := p.Save(ctx, name, false, func(root *policy.Policy) error {
		if root.ID != 0 {
			return fault.Taken.New("there is a policy %s already; change that one so that it keeps you in", name)
		}
		root.Scope = policy.ScopeAdmin
		root.Actions = []policy.Action{{Name: "*"}, {Name: policy.SetAttributes, Value: ":*: *"}, {Name: policy.DeleteAttributes, Value: "*"}}
		root.AdminUsers = []string{regexp.QuoteMeta(caller.Name)}
		if caller.Realm != "" {
			root.AdminRealms = []string{regexp.QuoteMeta(caller.Realm)}
		}
		return nil
	})
	return name, err
}

// Save creates a policy or changes it, and returns its id. edit gets the policy as it is stored, and
// must replace its lists rather than change them.
func (p Policies) Save(ctx context.Context, name string, force bool, edit func(*policy.Policy) error) (int64, error) {
	return p.change(ctx, access.WritePolicies, name, force, func(ctx context.Context, tx *store.Tx, stored policy.Policy) (int64, error) {
		if stored.ID == 0 {
			stored = policy.Policy{Name: name, Priority: 1, Active: true}
		}
		if err := edit(&stored); err != nil {
			return 0, err
		}
		checked := stored
		if p.req.Snapshot.Link != nil && stored.IsInert() { // Its conditions are the MFA server's business.
			checked.Conditions = nil
		}
		switch err := checked.Validate(); {
		case errors.Is(err, policy.ErrBadClient):
			return 0, fault.ConfigRefused.New("%v", err)
		case err != nil:
			return 0, fault.Invalid.New("%v", err)
		}
		return tx.SavePolicy(ctx, stored)
	})
}

// SetActive enables or disables a policy, and returns its id.
func (p Policies) SetActive(ctx context.Context, name string, active, force bool) (int64, error) {
	return p.change(ctx, access.WritePolicies, name, force, func(ctx context.Context, tx *store.Tx, stored policy.Policy) (int64, error) {
		if stored.ID == 0 {
			return 0, noSuchPolicy(name)
		}
		stored.Active = active
		// An import keeps an inactive policy that does not compile.
		if _, err := policy.Compile([]policy.Policy{stored}, policy.RuleFile{}); err != nil {
			return 0, fault.Invalid.New("%v", err)
		}
		return tx.SavePolicy(ctx, stored)
	})
}

// Delete deletes a policy and returns its id.
func (p Policies) Delete(ctx context.Context, name string, force bool) (int64, error) {
	return p.change(ctx, access.DeletePolicies, name, force, func(ctx context.Context, tx *store.Tx, stored policy.Policy) (int64, error) {
		if stored.ID == 0 {
			return 0, noSuchPolicy(name)
		}
		return tx.DeletePolicy(ctx, name)
	})
}

// policyChange gets the stored policy, whose ID is 0 if there is none, and returns the id.
type policyChange func(context.Context, *store.Tx, policy.Policy) (int64, error)

// change lets only root widen rights, and refuses, unless forced, what would take policywrite from them.
func (p Policies) change(ctx context.Context, op access.Operation, name string, force bool, change policyChange) (id int64, err error) {
	p.req.Audit.Notef("policy %.255q", name)
	var earlier *access.Request
	var stored policy.Policy
	edit := snapshot.Edit{
		Apply: func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) (err error) {
			earlier = p.req.Under(before)
			stored, _ = before.Policy(name)
			id, err = change(ctx, tx, stored)
			return err
		},
		Finish: func(ctx context.Context, _ *store.Tx, after *snapshot.Snapshot) error {
			if !earlier.IsRoot() { // They can only have deleted it.
				return earlier.GuardPolicyRemoval(ctx, stored, after)
			}
			if !force && !p.req.Under(after).IsRoot() {
				return fault.ConfigRefused.New("this change would take policywrite from you; first grant it to yourself " +
					"in an admin policy without realm, resolver, user or a userinfo condition").For(fault.LocksCallerOut)
			}
			return nil
		},
	}
	err = p.changeConfig(ctx, op, mfalink.Change{Edit: edit, Names: mfalink.Subject{Kind: mfalink.Policy, Name: name}})
	return id, err
}

func noSuchPolicy(name string) error {
	return fault.NotFound.New("there is no policy %q", name).For(fault.UnknownPolicy)
}
