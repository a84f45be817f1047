package access

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/policy"
)

// GuardPolicyRemoval refuses a caller who is not root a configuration that has lost a policy which held
// them back. The request is under the configuration that still has it.
func (r *Request) GuardPolicyRemoval(ctx context.Context, removed policy.Policy, after *snapshot.Snapshot) error {
	if policy.Definitions(removed.Scope) == nil || !removed.Active {
		return nil
	}
	isRestriction := slices.ContainsFunc(removed.Actions, restricts)
	// The scope webui has no permissions, so it opens only by losing a restriction.
	if after.Policies.IsOpen(removed.Scope) && (removed.Scope != policy.ScopeWebUI || isRestriction) {
		return needsRoot("the scope %s allows everything without this last policy", removed.Scope)
	}
	// A policy that only grants can be taken away from anybody.
	if !isRestriction {
		return nil
	}
	own, err := r.callersPolicies(ctx)
	if err != nil {
		return err
	}
	if own.Has(removed.Name) {
		return needsRoot("the policy restricts you")
	}
	return nil
}

// callersPolicies returns all that could apply to the caller: as an administrator, and as a user of any realm.
func (r *Request) callersPolicies(ctx context.Context) (policy.Applicable, error) {
	all, err := r.Snapshot.Policies.Applicable(r.Question(policy.Any, Anybody()))
	if err != nil {
		return nil, err
	}
	for _, each := range r.Snapshot.Realms.Realms() {
		for _, self := range r.callerIn(ctx, each.Name()) {
			personal, err := r.personalPolicies(self)
			if err != nil {
				return nil, err
			}
			all = append(all, personal...)
		}
	}
	return all, nil
}

var restrictions = []string{
	policy.LoginMode, policy.UpdateUserFields, policy.PasswordMinLength, policy.PasswordRequireOld, policy.PasswordResetSecondFactor,
	policy.AuditLogAge, policy.HideAuditColumns,
}

func restricts(action policy.Action) bool {
	return slices.Contains(restrictions, action.Name)
}
