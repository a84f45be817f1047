package gitlab

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

func listUsers(c *edge.Call) error {
	page, filters, order := newPager[user](c), readFilters(c), readOrder(c)
	if c.Err() != nil {
		return c.Err()
	}
	query, err := c.Users.RealmQuery(c.Realm)
	if err != nil {
		return err
	}
	if name := c.Text("username"); name != "" {
		query.Match = map[string]string{"username": name}
	}
	var unsorted []user
	for person, err := range c.Users.EachPerson(c.Ctx, query) {
		switch {
		case err != nil:
			return err
		case !filters.pass(person):
		case order != nil:
			unsorted = append(unsorted, userOf(person))
		default:
			page.add(userOf(person))
		}
	}
	slices.SortFunc(unsorted, order)
	for _, u := range unsorted {
		page.add(u)
	}
	return page.reply(c)
}

type filters []func(users.Person) bool

func (f filters) pass(p users.Person) bool {
	return !slices.ContainsFunc(f, func(passes func(users.Person) bool) bool { return !passes(p) })
}

// unknownFilters ask about what only GitLab knows.
var unknownFilters = []string{"two_factor", "public_email", "saml_provider_id", "without_projects", "ldap", "skip_ldap", "with_custom_attributes"}

func readFilters(c *edge.Call) filters {
	refuseSet(c, unknownFilters, "is not supported, since this service does not know that about its users")
	return slices.Concat(readSwitches(c), readTexts(c), readRanges(c))
}

// refuseSet refuses each of some parameters that is neither empty nor false.
func refuseSet(c *edge.Call, names []string, why string) {
	for _, name := range names {
		if c.IsEmpty(name) {
			continue
		}
		if on, isSwitch := text.Bool(c.Text(name)); on || !isSwitch {
			c.Failf("%s %s", name, why)
		}
	}
}

// readSwitches reads the filters that count only when true. Here nobody is external, internal, a bot or an auditor.
func readSwitches(c *edge.Call) (f filters) {
	everybody := func(users.Person) bool { return true }
	nobody := func(users.Person) bool { return false }
	isAdmin := func(p users.Person) bool { return c.Users.AreAdministrators(p.Realm) }
	isBlocked := func(p users.Person) bool { return !p.IsActive() }
	for name, filter := range map[string]func(users.Person) bool{
		"active": users.Person.IsActive, "blocked": isBlocked, "exclude_active": isBlocked, "admins": isAdmin,
		"external": nobody, "exclude_humans": nobody, "auditors": nobody,
		"exclude_external": everybody, "exclude_internal": everybody, "humans": everybody, "without_project_bots": everybody,
	} {
		if c.Bool(name, false) {
			f = append(f, filter)
		}
	}
	return f
}

func readTexts(c *edge.Call) (f filters) {
	if name := c.Text("username"); name != "" {
		f = append(f, func(p users.Person) bool { return text.SameName(name, p.Name) })
	}
	if search := text.Fold(c.Text("search")); search != "" {
		f = append(f, func(p users.Person) bool {
			return strings.Contains(text.Fold(p.Name+"\n"+p.DisplayName()+"\n"+p.Value("email")), search)
		})
	}
	externUID, provider := c.Text("extern_uid"), c.Text("provider")
	if (externUID == "") != (provider == "") {
		c.Failf("extern_uid and provider go together")
	}
	if externUID != "" {
		f = append(f, func(p users.Person) bool {
			return externUID == p.Value("extern_uid") && provider == p.Value("provider")
		})
	}
	for name := range c.Names() {
		if strings.HasPrefix(name, "custom_attributes") {
			c.Failf("custom_attributes is not supported; the native API searches them")
		}
	}
	return f
}

func readRanges(c *edge.Call) (f filters) {
	for name, isOutside := range map[string]func(made, limit time.Time) bool{"created_after": time.Time.Before, "created_before": time.Time.After} {
		if c.IsEmpty(name) {
			continue
		}
		limit, ok := text.Time(c.Text(name))
		if !ok {
			c.Failf("%s must be a time such as 2026-03-31T12:00:00Z", name)
		}
		f = append(f, func(p users.Person) bool { return !isOutside(p.Made.Truncate(time.Second), limit) })
	}
	after, before := int64(c.Int("id_after", 0, 0, math.MaxInt)), int64(c.Int("id_before", math.MaxInt, 0, math.MaxInt))
	return append(f, func(p users.Person) bool { return after < p.Number && p.Number < before })
}

var orders = map[string]func(a, b user) int{
	"id":         func(a, b user) int { return cmp.Compare(a.ID, b.ID) },
	"name":       func(a, b user) int { return cmp.Compare(text.Fold(a.Name), text.Fold(b.Name)) },
	"username":   func(a, b user) int { return cmp.Compare(text.Fold(a.Username), text.Fold(b.Username)) },
	"created_at": func(a, b user) int { return a.CreatedAt.Compare(b.CreatedAt) },
}

// readOrder returns nil for the order of the stores. Any other is descending unless told otherwise, as in GitLab.
func readOrder(c *edge.Call) func(a, b user) int {
	key, direction := c.Text("order_by"), c.Text("sort")
	if key == "" && direction == "" {
		return nil
	}
	compare := orders[cmp.Or(key, "id")]
	if compare == nil {
		c.Failf("order_by must be id, name, username or created_at")
	}
	if !slices.Contains([]string{"", "asc", "desc"}, direction) {
		c.Failf("sort must be asc or desc")
	}
	return func(a, b user) int {
		if direction != "asc" {
			a, b = b, a
		}
		return cmp.Or(compare(a, b), cmp.Compare(a.ID, b.ID))
	}
}
