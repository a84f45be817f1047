package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// PolicyNames are those that mean something in a policy.
type PolicyNames struct {
	Realms, SuperuserRealms, Resolvers, LocalAdmins []string
	// Fields are those of all stores, and Groups those of all realms as policies spell them.
	Fields, Groups []string
	// AttributeKeys are those that some policy lets somebody set.
	AttributeKeys []string
	HasMFAServer  bool
	// Changeable are the fields that a store takes values for.
	Changeable []string

	// mayBeAdmin is false for a name that no superuser realm has.
	mayBeAdmin func(name string) bool
}

// Names returns what a policy's editor offers.
func (p Policies) Names(ctx context.Context) (names PolicyNames, err error) {
	all, err := p.List()
	if err != nil {
		return names, err
	}
	current := p.req.Snapshot
	names.SuperuserRealms = p.req.Node.SuperuserRealms
	names.Resolvers = slices.Sorted(maps.Keys(current.Resolvers))
	names.HasMFAServer = current.Link != nil || p.logins.HasMFAURL()
	for _, open := range current.Resolvers {
		for name, field := range open.Source.Schema().Fields {
			names.Fields = append(names.Fields, name)
			if !field.Derived && !field.ReadOnly {
				names.Changeable = append(names.Changeable, name)
			}
		}
	}
	names.mayBeAdmin = func(name string) bool { return p.mayBeAdmin(ctx, name) }
	for _, each := range current.Stored.Realms {
		names.Realms = append(names.Realms, each.Name)
		groups, err := p.req.Node.DB.Groups(ctx, each.Name)
		if err != nil {
			return names, err
		}
		for _, group := range groups {
			names.Groups = append(names.Groups, policy.GroupLink(group.Name))
		}
	}
	names.Fields = slices.Compact(slices.Sorted(slices.Values(names.Fields)))
	names.Changeable = slices.Compact(slices.Sorted(slices.Values(names.Changeable)))
	names.Groups = slices.Compact(slices.Sorted(slices.Values(names.Groups)))
	names.AttributeKeys = settableKeys(all)
	names.LocalAdmins, err = p.req.Node.DB.AdminNames(ctx)
	return names, err
}

func (p Policies) mayBeAdmin(ctx context.Context, name string) bool {
	isPattern := strings.ContainsAny(name, `*+?[(|\`)
	return isPattern || slices.ContainsFunc(p.req.Node.SuperuserRealms, func(realmName string) bool {
		home := p.req.Snapshot.Realms.Realm(realmName)
		if home == nil {
			return false
		}
		_, err := home.Find(ctx, name, realm.Cached)
		return !errors.Is(err, resolver.ErrNotFound)
	})
}

func settableKeys(policies []policy.Policy) (keys []string) {
	for _, each := range policies {
		for _, action := range each.Actions {
			if action.Name != policy.SetAttributes {
				continue
			}
			for _, grant := range attributes.Grants(action.Value) {
				keys = append(keys, grant.Key)
			}
		}
	}
	return keys
}

// Doubts returns a sentence for each name in a policy that names nothing. Such a policy can be saved all the same.
func (n PolicyNames) Doubts(p policy.Policy) (doubts []string) {
	doubt := func(unknown []string, format string) {
		for _, name := range unknown {
			doubts = append(doubts, fmt.Sprintf(format, name))
		}
	}
	doubt(policy.Unmatched(p.Realms, n.Realms, true), "There is no realm %q.")
	doubt(policy.Unmatched(p.Resolvers, n.Resolvers, false), "There is no resolver %q.")
	doubt(policy.Unmatched(p.AdminRealms, n.SuperuserRealms, true), "%q is not among --superuser-realms, so it has no administrators.")
	doubt(policy.UnknownGroups(slices.Concat(p.Users, p.AdminUsers), n.Groups), "No realm has the group in %q.")
	doubt(slices.DeleteFunc(policy.Unmatched(p.AdminUsers, n.LocalAdmins, true), n.mayBeAdmin), "There is no administrator %q. Write a name without its realm.")
	for _, action := range p.Actions {
		doubts = append(doubts, n.doubtsOn(p.Scope, action)...)
	}
	known := slices.Concat(n.Fields, n.AttributeKeys, []string{resolver.FieldName, resolver.FieldID, access.FieldState})
	for _, condition := range p.Conditions {
		if condition.Section == policy.SectionUserInfo && !slices.Contains(known, condition.Key) {
			doubts = append(doubts, fmt.Sprintf("No store has the field %q, and no policy names such an attribute.", condition.Key))
		}
	}
	return doubts
}

func (n PolicyNames) doubtsOn(scope string, action policy.Action) (doubts []string) {
	var defined []string
	for _, definition := range policy.Definitions(scope) {
		defined = append(defined, definition.Name)
	}
	switch {
	case defined == nil: // The scope is the MFA server's business.
	case policy.Unmatched([]string{action.Name}, defined, false) != nil:
		return []string{fmt.Sprintf("The action %q does nothing in this service.", action.Name)}
	case action.Name == policy.LoginMode && !n.HasMFAServer && !slices.Contains([]string{policy.LoginUserStore, policy.LoginDisabled}, action.Value):
		return []string{"No MFA server is linked or named by --mfa-url, so nobody whom this policy matches could log in."}
	case action.Name == policy.HideAuditColumns:
		for _, column := range text.Words(strings.ToLower(action.Value)) {
			if !slices.Contains(audit.Columns(), column) && !audit.IsForeign(column) {
				doubts = append(doubts, fmt.Sprintf("The audit log has no column %q.", column))
			}
		}
	case action.Name == policy.UpdateUserFields:
		known := slices.Concat(n.Changeable, access.OwnProfileKeys, []string{resolver.FieldPassword})
		for _, field := range text.Words(action.Value) {
			if !slices.Contains(known, field) {
				doubts = append(doubts, fmt.Sprintf("No store lets the field %q be changed.", field))
			}
		}
	}
	return doubts
}
