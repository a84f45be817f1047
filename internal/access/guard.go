package access

import (
	"context"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// This file keeps anybody but root from changing what their own rights, or their own login, rest on.

// trait is something about a user that a policy can read.
type trait struct {
	// label names it in a refusal.
	label  string
	isName bool
	readBy func(policy.Applicable) (policyName string)
}

func keyTrait(key string) trait {
	return trait{label: fmt.Sprintf("%.255q", key), readBy: func(policies policy.Applicable) string { return policies.ReadingKey(key) }}
}

func linkTrait(link string) trait {
	return trait{label: link, readBy: func(policies policy.Applicable) string { return policies.ReadingLink(link) }}
}

func nameTrait(v view) trait {
	readBy := func(policies policy.Applicable) string { return policies.ReadingRename(v.before.Name, v.after.Name) }
	return trait{label: "the login name", isName: true, readBy: readBy}
}

func needsRoot(format string, args ...any) error {
	return fault.Forbidden.New(format+", so changing it needs policywrite", args...)
}

// guardRights takes the view of the change's own resolver first.
func (r *Request) guardRights(ctx context.Context, c *Change, views []view) error {
	if !r.Caller.IsAdmin() {
		return r.guardUsersOtherViews(ctx, c, views[1:])
	}
	if len(c.Fields) == 0 && len(c.attributeKeys()) == 0 && len(c.links()) == 0 || r.IsRoot() {
		return nil
	}
	if err := r.guardAdminLinks(c.links()); err != nil {
		return err
	}
	if c.Creates() {
		return nil // Nobody had rights over them that could be widened.
	}
	var traits []trait
	for _, link := range c.links() {
		traits = append(traits, linkTrait(link))
	}
	if err := r.guardTraits(ctx, c.Realm, c.User, traits); err != nil {
		return err
	}
	for _, v := range views {
		if err := r.guardView(ctx, c, v); err != nil {
			return err
		}
	}
	return nil
}

// guardAdminLinks guards the groups and roles that make anybody's rights, not only the caller's.
func (r *Request) guardAdminLinks(links []string) error {
	for _, link := range links {
		if r.Snapshot.Policies.Empowers(link) {
			return needsRoot("a policy for administrators names %s", link)
		}
	}
	return nil
}

// guardView guards a store's fields, which every realm that holds the resolver sees.
func (r *Request) guardView(ctx context.Context, c *Change, v view) error {
	if !v.stays() {
		return r.guardMembership(ctx, c, v)
	}
	var traits []trait
	for _, key := range v.changedKeys() {
		traits = append(traits, keyTrait(key))
	}
	if v.renames() {
		traits = append(traits, nameTrait(v))
	}
	for _, realmName := range r.RealmsOf(v.before.Source.Name()) {
		if v.renames() && r.Node.IsSuperuserRealm(realmName) && r.Snapshot.Policies.RenameEmpowers(realmName, v.before.Name, v.after.Name) {
			return needsRoot("an administrator's name decides their rights")
		}
		if err := r.guardTraits(ctx, realmName, v.before, traits); err != nil {
			return err
		}
	}
	return nil
}

// guardMembership judges an edit that moves somebody into a resolver, or out of one.
func (r *Request) guardMembership(ctx context.Context, c *Change, v view) error {
	if (v.joins() || v.leaves()) && r.IsCaller(ctx, c.User) {
		return needsRoot("the field decides which realms you are in")
	}
	if !v.joins() {
		return nil
	}
	for _, realmName := range r.Snapshot.Realms.Holding(v.after.Source.Name()) {
		// Asked about anybody there, since the caller could go on to give them a group or an attribute.
		there := Subject{Realm: realmName, Resolver: v.after.Source.Name(), User: policy.Any}
		for _, op := range operationsOnUsers {
			future := r.FutureQuestion(op.Action(), there)
			future.AnyClient = true
			decision, err := r.Decide(future)
			if err != nil {
				return err
			}
			has, err := r.AllowsRow(op, r.About(ctx, c.Realm, c.User))
			if err != nil {
				return err
			}
			if decision.Allowed && !has {
				return needsRoot("the field puts this user into the realm %s, where you have %s", realmName, op.Action())
			}
		}
	}
	return nil
}

// guardTraits refuses a change of what the caller's own policies read about a user of a realm. For all the
// realm's users, user has no Source.
func (r *Request) guardTraits(ctx context.Context, realmName string, user realm.User, traits []trait) error {
	if len(traits) == 0 {
		return nil
	}
	about := AnybodyIn(realmName)
	if user.Source != nil {
		about.Resolver = user.Source.Name()
	}
	own, err := r.Snapshot.Policies.Applicable(r.Question(policy.Any, about))
	if err != nil {
		return err
	}
	if err := refuseIfRead(own, traits); err != nil {
		return err
	}
	// Finding the caller's aliases costs lookups, which most changes can do without.
	anybodys, err := r.personalPolicies(AnybodyIn(realmName))
	if err != nil || refuseIfRead(anybodys, traits) == nil {
		return err
	}
	for _, self := range r.callerIn(ctx, realmName) {
		// In the realm that the caller has logged in to, everybody's is guarded. Two could else free each other.
		isOwnLogin := realmName == r.Caller.Realm
		isSelf := user.Source == nil || user.Source.Name() == self.Resolver && user.Name == self.User
		if !isOwnLogin && !isSelf {
			continue
		}
		if slices.ContainsFunc(traits, func(t trait) bool { return t.isName }) {
			self.User = policy.Any // The new name may be what brings a policy to match.
		}
		own, err := r.personalPolicies(self)
		if err != nil {
			return err
		}
		if err := refuseIfRead(own, traits); err != nil {
			return err
		}
	}
	return nil
}

func refuseIfRead(policies policy.Applicable, traits []trait) error {
	for _, t := range traits {
		if name := t.readBy(policies); name != "" {
			return needsRoot("the policy %q applies to you and reads %s", name, t.label)
		}
	}
	return nil
}

// personalPolicies returns those that could apply to somebody's own login, and to their own requests as a user.
func (r *Request) personalPolicies(about Subject) (policies policy.Applicable, err error) {
	scopes := []string{policy.ScopeWebUI}
	if !r.Node.IsSuperuserRealm(about.Realm) {
		scopes = append(scopes, policy.ScopeUser)
	}
	for _, scope := range scopes {
		question := r.Question(policy.Any, about)
		question.Scope = scope
		more, err := r.Snapshot.Policies.Applicable(question)
		if err != nil {
			return nil, err
		}
		policies = append(policies, more...)
	}
	return policies, nil
}

// callerIn returns the caller as each resolver of a realm has them. One that cannot say counts as having them.
func (r *Request) callerIn(ctx context.Context, realmName string) (selves []Subject) {
	home := r.Snapshot.Realms.Realm(realmName)
	if r.Caller.IsLocalAdmin() || home == nil {
		return nil
	}
	add := func(source *realm.Source, name string) {
		if home.Holds(source.Name()) {
			selves = append(selves, Subject{Realm: realmName, Resolver: source.Name(), User: name})
		}
	}
	add(r.Caller.User.Source, r.Caller.Name)
	aliases := r.Aliases(ctx, r.Caller.User)
	for _, alias := range aliases.Found {
		add(alias.Source, alias.Name)
	}
	for _, unknown := range aliases.Unknown {
		add(unknown.Source, unknown.Name)
	}
	return selves
}

// GuardGroup refuses to make, rename or delete a group that the caller's rights rest on.
func (r *Request) GuardGroup(ctx context.Context, realmName, name string) error {
	if r.IsRoot() {
		return nil
	}
	link := policy.GroupLink(name)
	if err := r.guardAdminLinks([]string{link}); err != nil {
		return err
	}
	return r.guardTraits(ctx, realmName, realm.User{}, []trait{linkTrait(link)})
}

// guardSwitch guards the caller's own expiry, and the state where the caller's policies read it.
func (r *Request) guardSwitch(ctx context.Context, c *Change) error {
	if !c.Switches || c.Creates() || r.IsRoot() {
		return nil
	}
	if r.IsCaller(ctx, c.User) {
		return needsRoot("the account is your own")
	}
	if HasField(c.Source, FieldState) {
		return nil
	}
	return r.GuardField(ctx, c.User, FieldState)
}
