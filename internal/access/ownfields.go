package access

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

var (
	// usualOwnFields are what users may change where no policy has updateuser_fields.
	usualOwnFields = append([]string{resolver.FieldPassword}, usualFields...)
	// OwnProfileKeys are the same for their profile.
	OwnProfileKeys = []string{
		"displayname", "locale", "bio", "skype", "linkedin", "twitter", "website_url", "theme_id", "color_scheme_id",
		"givenname", "surname", "email",
	}
)

// namedFields returns the fields that updateuser_fields lists for the caller, an ordinary user. It is nil
// if no policy has that action.
func (r *Request) namedFields(ctx context.Context) (named []string, err error) {
	decision, err := r.Setting(policy.ScopeUser, policy.UpdateUserFields, r.Self(ctx))
	for _, rule := range decision.Rules {
		named = append(named, text.Words(rule.Action.Value)...)
	}
	return named, err
}

// OwnFields returns the fields of their store that the caller, an ordinary user, may change.
func (r *Request) OwnFields(ctx context.Context) ([]string, error) {
	return r.ownOf(ctx, usualOwnFields)
}

// ownOf returns what updateuser_fields lists, or else those of the usual ones that no right rests on.
func (r *Request) ownOf(ctx context.Context, usual []string) ([]string, error) {
	if r.Caller.PasswordOnly {
		return []string{resolver.FieldPassword}, nil
	}
	own, err := r.namedFields(ctx)
	if own == nil {
		own = slices.DeleteFunc(slices.Clone(usual), r.rightsRestOn)
	}
	return own, err
}

// rightsRestOn reports whether a field of the caller is a login name or is read by a condition, under any
// name for its column.
func (r *Request) rightsRestOn(name string) bool {
	fields := r.Caller.User.Source.Schema().Fields
	field, exists := fields[name]
	if !exists {
		return false
	}
	for otherName, other := range fields {
		if other.Source == field.Source && (other.Login || r.Snapshot.Policies.ConditionReads(otherName)) {
			return true
		}
	}
	return false
}

// checkOwnFields holds an ordinary user to the fields that are theirs to change.
func (r *Request) checkOwnFields(ctx context.Context, c *Change) error {
	if r.Caller.IsAdmin() {
		return nil
	}
	if _, renames := c.Fields[resolver.FieldName]; renames {
		return fault.Forbidden.New("your login name is not yours to change")
	}
	fields := slices.Sorted(maps.Keys(c.Fields))
	if c.SetsPassword {
		fields = append(fields, resolver.FieldPassword)
	}
	if err := r.requireOwn(ctx, fields, usualOwnFields); err != nil {
		return err
	}
	return r.requireOwn(ctx, slices.Sorted(maps.Keys(c.Profile)), OwnProfileKeys)
}

func (r *Request) requireOwn(ctx context.Context, wanted, usual []string) error {
	if len(wanted) == 0 {
		return nil
	}
	own, err := r.ownOf(ctx, usual)
	if err != nil {
		return err
	}
	for _, name := range wanted {
		switch {
		case slices.Contains(own, name):
		case r.rightsRestOn(name):
			return fault.Forbidden.New("%s is a login name, or a policy's condition reads it, "+
				"so it is yours to change only if the policy action updateuser_fields names it", name)
		default:
			return notYours(name)
		}
	}
	return nil
}

func notYours(field string) error {
	return fault.Forbidden.New("%s is not yours to change; the policy action updateuser_fields could allow it", field)
}

// guardUsersOtherViews carries the rule of rightsRestOn over to the other resolvers that have the caller.
func (r *Request) guardUsersOtherViews(ctx context.Context, c *Change, others []view) error {
	touchesRights := func(v view) bool {
		if !v.stays() {
			return v.joins() || v.leaves()
		}
		return len(v.gainedNames()) > 0 || slices.ContainsFunc(v.changedKeys(), r.Snapshot.Policies.ConditionReads)
	}
	if !slices.ContainsFunc(others, touchesRights) {
		return nil
	}
	named, err := r.namedFields(ctx)
	if err != nil || named != nil { // checkOwnFields has found every field among them.
		return err
	}
	return notYours(strings.Join(slices.Sorted(maps.Keys(c.Fields)), " or "))
}
