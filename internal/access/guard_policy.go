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
	if removed.Scope != policy.ScopeWebUI && after.Policies.IsOpen(removed.Scope) {
		return needsRoot("the scope %s allows everything without this last policy", removed.Scope)
	}
	// A policy that only grants can be taken away from anybody.
	if removed.Scope == policy.ScopeAdmin || !slices.ContainsFunc(removed.Actions, restricts) {
		return nil
	}
	for _, each := range r.Snapshot.Realms.Realms() {
		for _, self := range r.callerIn(ctx, each.Name()) {
			own, err := r.personalPolicies(self)
			if err != nil {
				return err
			}
			if own.Has(removed.Name) {
				return needsRoot("the policy applies to your own login or account")
			}
		}
	}
	return nil
}

func restricts(action policy.Action) bool {
	return slices.Contains([]string{policy.LoginMode, policy.UpdateUserFields, policy.PasswordMinLength, policy.PasswordRequireOld}, action.Name)
}
