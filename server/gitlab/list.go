package gitlab

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

func listUsers(c *edge.Call) error {
	page := newPager[user](c)
	window := users.Window{
		Name: c.ListName("page", "per_page", walkParameter), Keep: readFilters(c).pass,
		Offset: (page.page - 1) * page.perPage, Limit: page.perPage, OrderID: c.Text(walkParameter),
	}
	window.SortKey, window.Descending = readOrder(c)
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
	shown, err := c.Users.Window(c.Ctx, query, window)
	if err != nil {
		return err
	}
	page.total, page.orderID = shown.Total, shown.OrderID
	for _, person := range shown.People {
		page.items = append(page.items, userOf(person))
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
	return slices.Concat(readUsername(c), readSwitches(c), readTexts(c), readRanges(c))
}

// readUsername keeps to one resolver: the first with the name, whose user is its owner. Clients expect one user for a
// name, and a filter such as active must not put a namesake in the owner's place. So this one goes before the others.
func readUsername(c *edge.Call) filters {
	name := c.Text("username")
	if name == "" {
		return nil
	}
	var owners *realm.Source
	return filters{func(p users.Person) bool {
		if !text.SameName(name, p.Name) {
			return false
		}
		owners = cmp.Or(owners, p.Source)
		return p.Source == owners
	}}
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

// sortKeys are followed by the id, which breaks ties.
var sortKeys = map[string]func(users.Person) string{
	"id":         func(users.Person) string { return "" },
	"name":       func(p users.Person) string { return text.Fold(p.DisplayName()) },
	"username":   func(p users.Person) string { return text.Fold(p.Name) },
	"created_at": func(p users.Person) string { return p.Made.UTC().Format(time.RFC3339) },
}

// readOrder returns nil for the order of the stores. Any other is descending unless told otherwise, as in GitLab.
func readOrder(c *edge.Call) (key func(users.Person) string, descending bool) {
	name, direction := c.Text("order_by"), c.Text("sort")
	if name == "" && direction == "" {
		return nil, false
	}
	first := sortKeys[cmp.Or(name, "id")]
	if first == nil {
		c.Failf("order_by must be id, name, username or created_at")
	}
	if !slices.Contains([]string{"", "asc", "desc"}, direction) {
		c.Failf("sort must be asc or desc")
	}
	return func(p users.Person) string { return fmt.Sprintf("%s\x00%019d", first(p), p.Number) }, direction != "asc"
}
