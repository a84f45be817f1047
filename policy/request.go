package policy

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/realmkeep/realmkeep/resolver"
)

// Any stands for a value that is not known yet. The question is then whether some value would be allowed.
const Any = "\x00"

// Request is a question to the policies.
type Request struct {
	Scope, Action string

	// AdminRealm and AdminUser are who asks, in the admin scope. A local administrator's realm is "".
	AdminRealm, AdminUser string

	// Realm, Resolver and User are who is acted on. "" matches only a policy that does not limit the field.
	Realm, Resolver, User string
	// RealmResolvers are all resolvers of Realm, for check_all_resolvers.
	RealmResolvers []string
	// UserInfo reads a field of User. If it is nil, no userinfo condition holds.
	UserInfo func(key string) (value resolver.Value, found bool, err error)
	// AdminLinks and UserLinks give the groups and roles of AdminUser and of User.
	AdminLinks, UserLinks Links
	// Lenient makes a userinfo condition fail, not refuse, where its data is missing.
	Lenient bool

	// Key and Value are the custom attribute, for the actions on those.
	Key, Value string
	// KeyIsField says that a store has a field of that name. No wildcard lets a user edit such an attribute.
	KeyIsField bool

	Client    netip.Addr
	AnyClient bool
	// Header is nil if the request is not known yet, and conditions on it are then skipped.
	Header http.Header
	Time   time.Time
	Node   string
}

func (r *Request) admin() person { return person{r.AdminUser, r.AdminRealm, r.AdminLinks} }

func (r *Request) user() person { return person{r.User, r.Realm, r.UserLinks} }

// caller is who asks.
func (r *Request) caller() person {
	if r.Scope == ScopeAdmin {
		return r.admin()
	}
	return r.user()
}

// Decision is Casbin's answer.
type Decision struct {
	Allowed bool
	// Rules are those that matched, up to the first that denies. They are shared, so nobody changes them.
	Rules []*Rule
}

// Decisive returns the rule that made the decision, or nil if none matched.
func (d Decision) Decisive() *Rule {
	switch {
	case len(d.Rules) == 0:
		return nil
	case d.Allowed:
		return d.Rules[0]
	}
	return d.Rules[len(d.Rules)-1]
}

// Sources names the policies and lines behind the decision.
func (d Decision) Sources() []string {
	var sources []string
	for _, rule := range d.Rules {
		if rule.Source != "" && rule.Deny != d.Allowed && !slices.Contains(sources, rule.Source) {
			sources = append(sources, rule.Source)
		}
	}
	return sources
}

// Value returns a setting's one value: that of the lowest priority, and in a tie the strictest.
func (d Decision) Value(fallback string) string {
	if len(d.Rules) == 0 {
		return fallback
	}
	return slices.MinFunc(d.Rules, func(a, b *Rule) int {
		return cmp.Or(
			cmp.Compare(a.priority(), b.priority()),
			cmp.Compare(strictness(b.Action.Name, b.Action.Value), strictness(a.Action.Name, a.Action.Value)),
		)
	}).Action.Value
}

// Int is Value for a setting of the type int.
func (d Decision) Int(fallback int) int {
	if n, err := strconv.Atoi(d.Value("")); err == nil {
		return n
	}
	return fallback
}

func (r *Rule) priority() int {
	if r.policy == nil {
		return 0
	}
	return r.policy.Priority
}
