package access

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Change is what one write does to one user, as far as policies can see it.
type Change struct {
	// Target is the user as they are. One who is to be created has a name and no ID.
	Target
	// Operations are all that the change comprises, besides those for its attributes.
	Operations []Operation

	// Fields are those of the store that differ. resolver.FieldName among them renames.
	Fields       resolver.Fields
	SetsPassword bool
	// Switches says that the account is switched off or on, or gets another expiry.
	Switches bool
	// OpensInStore says that a switch or a lock of the store itself may be lifted.
	OpensInStore bool
	// Profile has the keys that differ. No policy reads a profile.
	Profile map[string]string

	// The rest is kept by realm, and changes in the target's.
	SetAttributes    []attributes.Attribute
	DeleteAttributes []string
	// Joins and Leaves are groups and roles, as policies spell them.
	Joins, Leaves []string
}

// Creates reports whether the user does not exist yet.
func (c *Change) Creates() bool { return c.ID == "" }

// storeOperation is the operation that a write to the user's store is.
func (c *Change) storeOperation() Operation {
	if c.Creates() {
		return CreateUser
	}
	return UpdateUser
}

// operations includes one for each value of each attribute.
func (c *Change) operations() []Operation {
	ops := slices.Clone(c.Operations)
	for _, set := range c.SetAttributes {
		values := set.Value.Strings()
		// An attribute beyond the limits is refused later, and must not cost a question for each value now.
		if len(values) == 0 || set.Check() != nil {
			values = []string{set.Value.String()}
		}
		for _, value := range values {
			ops = append(ops, SetAttribute.OnAttribute(set.Key, value))
		}
	}
	for _, key := range c.DeleteAttributes {
		ops = append(ops, DeleteAttribute.OnAttribute(key, policy.Any))
	}
	return ops
}

func (c *Change) attributeKeys() []string {
	keys := slices.Clone(c.DeleteAttributes)
	for _, set := range c.SetAttributes {
		keys = append(keys, set.Key)
	}
	return keys
}

func (c *Change) links() []string { return slices.Concat(c.Joins, c.Leaves) }

// PermitChange asks the policies about a user as they are and as they will be, in every resolver that has
// or will have them. It returns the login names that they would gain, which PermitClaims has yet to judge.
func (r *Request) PermitChange(ctx context.Context, c *Change) ([]Claim, error) {
	if !c.Creates() {
		for _, op := range c.operations() {
			if err := r.Permit(ctx, op, c.Target); err != nil {
				return nil, err
			}
		}
		// Before the result is judged, since this refusal names the policy.
		for _, key := range c.attributeKeys() {
			if err := r.GuardAttribute(ctx, c.Target, key); err != nil {
				return nil, err
			}
		}
	}
	if err := r.checkOwnFields(ctx, c); err != nil {
		return nil, err
	}
	if err := r.guardSwitch(ctx, c); err != nil {
		return nil, err
	}
	own := ownView(c)
	if err := r.permitResult(ctx, c, own); err != nil {
		return nil, err
	}
	others, err := r.otherViews(ctx, c)
	if err != nil {
		return nil, err
	}
	for _, other := range others {
		if err := r.permitOtherView(ctx, c, other); err != nil {
			return nil, err
		}
	}
	views := append([]view{own}, others...)
	if err := r.guardRights(ctx, c, views); err != nil {
		return nil, err
	}
	return claimsOf(views), nil
}

// permitResult asks an administrator's policies about the user as they will be. An ordinary user may edit
// themself out of a policy: that takes a policy which names the field or key.
func (r *Request) permitResult(ctx context.Context, c *Change, own view) error {
	isVisible := len(c.Fields) > 0 || len(c.attributeKeys()) > 0 || len(c.links()) > 0
	if !c.Creates() && (!r.Caller.IsAdmin() || !isVisible) {
		return nil
	}
	about := func(realmName string) Subject { return r.aboutResult(ctx, c, realmName, own.after) }
	if len(c.OtherRealms) > 0 {
		granted, err := r.firstGrant(CreateUser, append([]string{c.Realm}, c.OtherRealms...), about)
		if err != nil {
			return err
		}
		c.Realm = granted.Realm
	}
	for _, op := range c.operations() {
		_, err := r.permitResolver(op, []string{c.Realm}, about)
		if _, lacksData := errors.AsType[*policy.ConditionError](err); lacksData && !c.Creates() {
			// Data that the change removes fails the policy that reads it, and leaves the others their say.
			err = r.requireLeniently(op, about(c.Realm))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Request) requireLeniently(op Operation, about Subject) error {
	allowed, err := r.AllowsRow(op, about)
	if err == nil && !allowed {
		return Refusal(op)
	}
	return err
}

// permitOtherView judges what a write to the store does in a resolver that it does not go through.
func (r *Request) permitOtherView(ctx context.Context, c *Change, other view) error {
	if other.after.Source == nil {
		return nil
	}
	for _, realmName := range r.Snapshot.Realms.Holding(other.after.Source.Name()) {
		if r.Caller.IsAdmin() {
			if err := r.requireConsent(c.storeOperation(), r.aboutResult(ctx, c, realmName, other.after)); err != nil {
				return err
			}
		} else if other.joins() && r.Node.IsSuperuserRealm(realmName) {
			return fault.Forbidden.New("only an administrator can make this change, since it could make you one")
		}
	}
	return nil
}

// aboutResult describes a user of a realm as they will be after a change.
func (r *Request) aboutResult(ctx context.Context, c *Change, realmName string, after realm.User) Subject {
	stored := r.StoredData(ctx, realmName, after.Source, after.ID)
	if c.Creates() { // What an earlier holder of the id left behind is deleted.
		stored = r.StoredData(ctx, realmName, after.Source)
	}
	if realmName == c.Realm && after.Source == c.Source {
		stored.pending = c
	}
	return stored.Subject(after)
}

// attributesAfter returns what the change makes of some attributes.
func (c *Change) attributesAfter(before resolver.Fields) resolver.Fields {
	after := resolver.Fields{}
	maps.Copy(after, before)
	for _, key := range c.DeleteAttributes {
		delete(after, key)
	}
	for _, set := range c.SetAttributes {
		after[set.Key] = set.Value
	}
	return after
}

// linksAfter returns what the change makes of some groups and roles.
func (c *Change) linksAfter(before []string) []string {
	return slices.DeleteFunc(slices.Concat(before, c.Joins), func(link string) bool { return slices.Contains(c.Leaves, link) })
}
