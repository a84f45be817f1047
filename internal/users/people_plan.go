package users

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

const (
	maxProfileValue = 4096
	maxRoles        = 100
)

var (
	// ownProfileKeys are those that users may change. No policy reads a profile.
	ownProfileKeys = []string{"displayname", "locale", "bio", "skype", "linkedin", "twitter", "website_url", "theme_id", "color_scheme_id", "givenname", "surname", "email"}
	numberKeys     = []string{"theme_id", "color_scheme_id", "projects_limit"}
)

// ProfileKeys returns all that a profile can hold. Other programs may grant rights by the last three, so
// those are for administrators.
func ProfileKeys() []string {
	return slices.Concat(ownProfileKeys, []string{"projects_limit", "extern_uid", "provider"})
}

// planExtras checks an edit's profile, roles and attributes against the person as they are, or would be.
func (r Users) planExtras(ctx context.Context, before Person, profile map[string]string, edit PersonEdit) (*extras, error) {
	about := access.AboutDraft(before.User)
	if before.ID != "" {
		about = func(realmName string) access.Subject { return r.req.About(ctx, realmName, before.User) }
	}
	permit := func(n access.Operation) error {
		_, err := r.req.PermitIn(n, []string{before.Realm}, about)
		return err
	}
	e := &extras{realm: before.Realm, profile: profile}
	maps.DeleteFunc(profile, func(key, value string) bool { return before.Profile[key] == value })
	if err := r.checkProfile(ctx, profile); err != nil {
		return nil, err
	}
	if edit.Roles != nil {
		edit.Roles = distinctRoles(edit.Roles)
	}
	if edit.Roles != nil && !slices.Equal(edit.Roles, before.Roles) {
		e.roles = edit.Roles
		r.req.Audit.Notef("roles %.255q", edit.Roles)
		if err := cmp.Or(r.req.Caller.RequireAdmin(), permit(access.ChangeRoles), r.checkRoles(before.Roles, edit.Roles)); err != nil {
			return nil, err
		}
	}
	if edit.Attributes == nil {
		return e, nil
	}
	if len(edit.Attributes) > attributes.MaxPerUser {
		return nil, fault.Invalid.New("a user has at most %d custom attributes", attributes.MaxPerUser)
	}
	left := maps.Clone(before.Custom)
	for _, attribute := range edit.Attributes {
		old, had := left[attribute.Key]
		if delete(left, attribute.Key); had && slices.Equal(old.Strings(), attribute.Value.Strings()) {
			continue
		}
		if err := checkAttribute(attribute, permit); err != nil {
			return nil, err
		}
		r.req.Audit.Notef("attribute %q", attribute.Key)
		e.set = append(e.set, attribute)
	}
	for _, key := range slices.Sorted(maps.Keys(left)) {
		if err := permit(needToDelete(key)); err != nil {
			return nil, err
		}
		r.req.Audit.Notef("deletes attribute %q", key)
		e.deleted = append(e.deleted, key)
	}
	return e, nil
}

func (r Users) checkProfile(ctx context.Context, changes map[string]string) error {
	if len(changes) == 0 {
		return nil
	}
	keys, allowed := slices.Sorted(maps.Keys(changes)), ProfileKeys()
	r.req.Audit.Notef("profile: %s", strings.Join(keys, ", "))
	if !r.req.Caller.IsAdmin() {
		var err error
		if allowed, err = r.ownFields(ctx, ownProfileKeys); err != nil {
			return err
		}
	}
	for _, key := range keys {
		_, notNumber := strconv.ParseUint(changes[key], 10, 31)
		switch {
		case !slices.Contains(allowed, key):
			return notYours(key)
		case len(changes[key]) > maxProfileValue || key != "bio" && text.HasControl(changes[key]):
			return fault.Invalid.New("%s is one line of at most %d bytes", key, maxProfileValue)
		case slices.Contains(numberKeys, key) && changes[key] != "" && notNumber != nil:
			return fault.Invalid.New("%s must be a whole number", key)
		}
	}
	return nil
}

// distinctRoles keeps the first spelling of each role, since their names ignore case.
func distinctRoles(roles []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(roles), func(role string) bool {
		link := policy.RoleLink(role)
		repeated := seen[link]
		seen[link] = true
		return repeated
	})
}

// checkRoles looks at the roles that come and go.
func (r Users) checkRoles(before, after []string) error {
	if len(after) > maxRoles {
		return fault.Invalid.New("a user has at most %d roles", maxRoles)
	}
	for _, role := range slices.Concat(before, after) {
		if slices.Contains(before, role) != slices.Contains(after, role) {
			if err := cmp.Or(checkLinkName("role", role), r.req.GuardLinks(policy.RoleLink(role))); err != nil {
				return err
			}
		}
	}
	return nil
}
