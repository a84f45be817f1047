package policy

import (
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Applicable are policies that could apply to somebody at some time and from some client, be they active
// or not. Its methods name the first of them that reads something about a user, or return "".
// They decide nothing: they tell what that somebody's rights rest on.
type Applicable []*outline

// outline is what a policy says about people. A list that cannot be compiled matches all.
type outline struct {
	name, scope                                       string
	realms, resolvers, users, adminRealms, adminUsers list
	checkAllResolvers                                 bool
	// keys are those that its userinfo conditions read, and links the groups and roles in its field user.
	keys, links []string
}

func outlineOf(p Policy) *outline {
	lenient := func(items []string, ignoreCase bool) list {
		parsed, err := parseList(items, ignoreCase)
		if err != nil {
			return list{}
		}
		return parsed
	}
	return &outline{
		name:              p.Name,
		scope:             p.Scope,
		realms:            lenient(p.Realms, true),
		resolvers:         lenient(p.Resolvers, false),
		users:             lenient(p.Users, p.UserCaseInsensitive),
		adminRealms:       lenient(p.AdminRealms, true),
		adminUsers:        lenient(p.AdminUsers, p.UserCaseInsensitive),
		checkAllResolvers: p.CheckAllResolvers,
		keys:              p.userInfoKeys(),
		links:             linksIn(p.Users),
	}
}

func (p Policy) userInfoKeys() (keys []string) {
	for _, condition := range p.Conditions {
		if condition.Section == SectionUserInfo {
			keys = append(keys, condition.Key)
		}
	}
	return keys
}

// linksIn returns the groups and roles that a list includes or excludes.
func linksIn(items []string) (links []string) {
	for _, item := range items {
		if name, _ := cutExclusion(item); hasLinkPrefix(name) {
			links = append(links, text.Fold(name))
		}
	}
	return links
}

// Applicable returns the policies of the request's scope that match its administrator, realm and resolver,
// and that could match its user. The error is that of AdminLinks.
func (e *Engine) Applicable(request Request) (Applicable, error) {
	var found Applicable
	admin := linkReader{roles: e.roles, person: request.admin()}
	for _, o := range e.outlines {
		if o.scope != request.Scope || !o.realms.mayMatch(request.Realm) || !o.users.mayMatch(request.User) {
			continue
		}
		if !o.checkAllResolvers && !o.resolvers.mayMatch(request.Resolver) {
			continue
		}
		if o.scope != ScopeAdmin || o.adminRealms.matches(request.AdminRealm) && o.adminUsers.matchesPerson(request.AdminUser, admin.has) {
			found = append(found, o)
		}
	}
	return found, admin.err
}

func (a Applicable) first(wanted func(*outline) bool) string {
	if i := slices.IndexFunc(a, wanted); i >= 0 {
		return a[i].name
	}
	return ""
}

// Has reports whether the named policy is among them.
func (a Applicable) Has(name string) bool {
	return slices.ContainsFunc(a, func(o *outline) bool { return o.name == name })
}

// ReadingKey names a policy with a condition on this field or custom attribute.
func (a Applicable) ReadingKey(key string) string {
	return a.first(func(o *outline) bool { return slices.Contains(o.keys, key) })
}

// ReadingLink names a policy whose field user has this group or role.
func (a Applicable) ReadingLink(link string) string {
	return a.first(func(o *outline) bool { return slices.Contains(o.links, link) })
}

// ReadingRename names a policy that would come to match a user through a new name. Outside the admin
// scope a policy may restrict, so one that would cease to match counts too.
func (a Applicable) ReadingRename(oldName, newName string) string {
	return a.first(func(o *outline) bool {
		return o.users.gains(oldName, newName) || o.scope != ScopeAdmin && o.users.gains(newName, oldName)
	})
}

// RenameEmpowers reports whether a new name could give an administrator of a realm rights that they lack.
func (e *Engine) RenameEmpowers(realm, oldName, newName string) bool {
	if e.roles.named[text.Compose(oldName)+"@"+realm] || e.roles.named[text.Compose(newName)+"@"+realm] {
		return true
	}
	return slices.ContainsFunc(e.outlines, func(o *outline) bool {
		return o.scope == ScopeAdmin && o.adminRealms.matches(realm) && o.adminUsers.gains(oldName, newName)
	})
}

// gains reports whether the list, whatever somebody's groups and roles, could match them under a new name
// and not under the old one.
func (l list) gains(oldName, newName string) bool {
	names := func(entries []entry, name string) bool {
		return slices.ContainsFunc(entries, func(e entry) bool { return !e.isLink && e.matches(name, l.normal(name)) })
	}
	if names(l.exclude, newName) {
		return false
	}
	return names(l.exclude, oldName) || names(l.include, newName) && !names(l.include, oldName)
}
