package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/policy"
)

func (im *importer) savePolicies(ctx context.Context) error {
	for _, p := range im.file.Policies {
		stored, exists := im.before.Policy(p.Name)
		if mfalink.IsStandIn(p.Policy) {
			if exists && !mfalink.IsStandIn(stored) {
				im.Warnf("%s: the file has only the stand-in that a link gave eduMFA, so the one here stays as it is", named("policy", p.Name))
				continue
			}
			im.Warnf("%s: it is a stand-in that a link gave eduMFA; it closes its scope and grants nothing", named("policy", p.Name))
		}
		if im.record("policy", p.Name, exists, differingKeys(configfile.Fields(stored), configfile.Fields(p.Policy))) {
			if _, err := im.tx.SavePolicy(ctx, p.Policy); err != nil {
				return err
			}
		}
	}
	return nil
}

func (im *importer) hasPolicy(name string) bool {
	_, found := slices.BinarySearchFunc(im.file.Policies, name, func(p configfile.Policy, name string) int { return cmp.Compare(p.Name, name) })
	return found
}

func (im *importer) prunePolicies(ctx context.Context) error {
	for _, stored := range im.before.Stored.Policies {
		if !im.hasPolicy(stored.Name) {
			im.Removed = append(im.Removed, named("policy", stored.Name))
			if _, err := im.tx.DeletePolicy(ctx, stored.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkScopes refuses to take a scope's last active policy away, which would allow everything in it.
func (im *importer) checkScopes(after *snapshot.Snapshot) error {
	var refusals []error
	for _, scope := range []string{policy.ScopeAdmin, policy.ScopeUser} {
		switch {
		case policy.CloseScope(after.Stored.Policies, scope):
		case policy.CloseScope(im.before.Stored.Policies, scope) && !im.Force:
			refusals = append(refusals, fmt.Errorf("the scope %s would lose its last active policy, and then allow everything; keep one, or add --force", scope))
		default:
			im.Warnf("the scope %s has no active policy, so it allows everything but editing custom attributes", scope)
		}
	}
	return errors.Join(refusals...)
}

// checkAdministrators warns of a lock-out, and of local administrators whom only the policies know. No
// file has accounts.
func (im *importer) checkAdministrators(ctx context.Context, after *snapshot.Snapshot) error {
	names, namesErr := im.tx.AdminNames(ctx)
	served, servedErr := im.tx.HasServed(ctx)
	if err := errors.Join(namesErr, servedErr); err != nil {
		return err
	}
	if len(names) == 0 && !served {
		names = []string{host.FirstAdmin}
	}
	mayWrite := func(name string) bool {
		decision, _ := after.Policies.Decide(policy.Request{ // An error refuses.
			Scope: policy.ScopeAdmin, Action: policy.PolicyWrite, AdminUser: name, AnyClient: true, Time: time.Now(), Node: policy.Any,
		})
		return decision.Allowed
	}
	if !slices.ContainsFunc(names, mayWrite) {
		im.Warnf("no local administrator has policywrite; unless a superuser realm's has, policies can be changed only on this host")
	}
	for _, p := range im.file.Policies {
		for _, name := range p.AdminUsers {
			if p.Active && p.Scope == policy.ScopeAdmin && len(p.AdminRealms) == 0 && host.IsAdminName(name) && !slices.Contains(names, name) {
				im.Warnf("%s: there is no local administrator %q; if that is one, and not the account for mfa link, run: realmkeep admin add %[2]s", named("policy", p.Name), name)
			}
		}
	}
	return nil
}
