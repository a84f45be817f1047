package policy

import (
	"slices"
	"strings"
	"sync"

	"github.com/casbin/casbin/v2/rbac"
	rolemanager "github.com/casbin/casbin/v2/rbac/default-role-manager"

	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	groupPrefix = "group:"
	rolePrefix  = "role:"
	// maxRoleDepth is how deep roles may nest.
	maxRoleDepth = 10
	// subjectSeparator joins all that somebody is into Casbin's one r.sub. No name has a line break.
	subjectSeparator = "\n"
)

// Links returns somebody's groups and roles, as GroupLink and RoleLink spell them. It is called only if
// a rule needs them, and a nil Links has none.
type Links func() ([]string, error)

// GroupLink is how policies name a group.
func GroupLink(name string) string { return groupPrefix + text.Fold(name) }

// RoleLink is how policies name a role.
func RoleLink(name string) string { return rolePrefix + text.Fold(name) }

func hasLinkPrefix(s string) bool {
	return strings.HasPrefix(s, groupPrefix) || strings.HasPrefix(s, rolePrefix)
}

// isLink tells a group or role from a user, whose subject always has an @, and a local administrator,
// whose has no colon.
func isLink(subject string) bool { return hasLinkPrefix(subject) && !strings.Contains(subject, "@") }

// roleLinks is the g of all enforcers of an engine. The rule file's links are fixed, and each request
// brings its own person's, so that a change of membership holds at once.
type roleLinks struct {
	rbac.RoleManager
	// Casbin's role manager writes while it reads.
	mu sync.Mutex
	// named are the subjects that the rule file has.
	named      map[string]bool
	namesLinks bool
}

func newRoleLinks(file RuleFile) (*roleLinks, error) {
	links := &roleLinks{RoleManager: rolemanager.NewRoleManagerImpl(maxRoleDepth), named: map[string]bool{}}
	for _, link := range file.links {
		links.named[link.subject] = true
		if err := links.AddLink(link.subject, link.role); err != nil {
			return nil, err
		}
	}
	for _, rule := range file.rules {
		if rule.subject != "*" {
			links.named[rule.subject] = true
		}
	}
	for subject := range links.named {
		links.namesLinks = links.namesLinks || isLink(subject)
	}
	return links, nil
}

// person is somebody as the role links see them.
type person struct {
	name, realm string
	links       Links
}

// subjects returns all that the person is: themself, their groups and their roles.
func (p person) subjects(withLinks bool) (subjects []string, err error) {
	if withLinks && p.links != nil {
		subjects, err = p.links()
	}
	own := text.Compose(p.name)
	if p.realm != "" && p.realm != Any {
		own += "@" + p.realm
	}
	if isLink(own) {
		return subjects, err
	}
	return append(slices.Clip(subjects), own), err
}

// subjectOf is Casbin's r.sub. It leaves out what no rule names, since Casbin remembers every subject
// that it has seen.
func (l *roleLinks) subjectOf(p person) (string, error) {
	if len(l.named) == 0 {
		return "", nil
	}
	subjects, err := p.subjects(l.namesLinks)
	return strings.Join(slices.DeleteFunc(subjects, func(s string) bool { return !l.named[s] }), subjectSeparator), err
}

// holds reports whether a person has a group or role, directly or through the rule file.
func (l *roleLinks) holds(p person, link string) (bool, error) {
	if len(l.named) == 0 { // Nothing links to anything.
		if p.links == nil {
			return false, nil
		}
		links, err := p.links()
		return err == nil && slices.Contains(links, link), err
	}
	subjects, err := p.subjects(true)
	if err != nil {
		return false, err
	}
	return l.HasLink(strings.Join(subjects, subjectSeparator), link)
}

// HasLink is Casbin's g for several subjects at once.
func (l *roleLinks) HasLink(subjects, role string, _ ...string) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for subject := range strings.SplitSeq(subjects, subjectSeparator) {
		if linked, err := l.RoleManager.HasLink(subject, role); linked || err != nil {
			return linked, err
		}
	}
	return false, nil
}

// linkReader answers a list's questions about one person's groups and roles. It keeps the first failure,
// which must not read as "no member".
type linkReader struct {
	roles  *roleLinks
	person person
	err    error
}

func (r *linkReader) has(link string) bool {
	holds, err := r.roles.holds(r.person, link)
	if r.err == nil {
		r.err = err
	}
	return holds
}
