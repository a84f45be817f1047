package profiles

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

type user struct {
	Username    string      `json:"username"`
	DisplayName string      `json:"displayName"`
	Locale      *string     `json:"locale"`
	Attributes  []attribute `json:"attributes"`
	Roles       []string    `json:"roles"`
}

type attribute struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

func userOf(p users.Person) user {
	u := user{Username: p.Name, DisplayName: p.DisplayName(), Attributes: []attribute{}, Roles: append([]string{}, p.Roles...)}
	if locale := p.Value("locale"); locale != "" {
		u.Locale = &locale
	}
	for _, name := range slices.Sorted(maps.Keys(p.Custom)) {
		values := []string{p.Custom[name].String()}
		if p.Custom[name].IsList() {
			values = p.Custom[name].Strings()
		}
		u.Attributes = append(u.Attributes, attribute{name, values})
	}
	return u
}

func listUsers(c *edge.Call) error {
	query, err := c.Users.RealmQuery(c.Realm)
	if err != nil {
		return err
	}
	query.WithoutAttributes = true
	return edge.Stream(c, `{"users":`, func(yield func(string, error) bool) {
		for person, err := range c.Users.EachPerson(c.Ctx, query) {
			if !yield(person.Name, err) {
				return
			}
		}
	}, "}")
}

func getUser(c *edge.Call) error {
	ref, err := refer(c)
	if err != nil {
		return err
	}
	person, err := c.Users.Get(c.Ctx, ref)
	return c.Reply(err, http.StatusOK, userOf(person))
}

func readEdit(c *edge.Call) users.Edit {
	edit := users.Edit{Values: map[string]string{}}
	for name, key := range map[string]string{"displayName": "displayname", "locale": "locale"} {
		if c.Has(name) {
			edit.Values[key] = c.Text(name)
		}
	}
	if c.Has("roles") {
		edit.Roles = append([]string{}, c.List("roles")...)
	}
	if !c.Has("attributes") {
		return edit
	}
	values := map[string][]string{}
	for _, pair := range c.Value("attributes").Strings() {
		name, value, ok := strings.Cut(pair, "=")
		if !ok {
			c.Failf("each of attributes is name=value")
		}
		values[name] = append(values[name], value)
	}
	edit.Attributes = []attributes.Attribute{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		value := resolver.List(values[name]...)
		if len(values[name]) == 1 {
			value = resolver.Text(values[name][0])
		}
		edit.Attributes = append(edit.Attributes, attributes.Attribute{Key: name, Value: value})
	}
	return edit
}

func createUser(c *edge.Call) error {
	person, err := create(c, readEdit(c))
	return c.Reply(err, http.StatusCreated, userOf(person))
}

func create(c *edge.Call, edit users.Edit) (users.Person, error) {
	edit.Name = strings.TrimSpace(c.Required("username"))
	if c.Err() != nil {
		return users.Person{}, c.Err()
	}
	return c.CreatePerson(edit)
}

// ensureUser creates the user if they are absent. Without a body it changes nothing else.
func ensureUser(c *edge.Call) error {
	if !c.HasBody {
		_, err := create(c, users.Edit{})
		if fault.Is(err, fault.Taken) || fault.Is(err, fault.ReadOnly) && exists(c) {
			err = nil
		}
		return c.Reply(err, http.StatusNoContent, nil)
	}
	edit := readEdit(c)
	ref, err := refer(c)
	if err != nil {
		return err
	}
	person, updateErr := c.UpdatePerson(ref, edit)
	// A caller whose policies have conditions is not told that somebody is absent, and may still create them.
	isRefused := fault.Is(updateErr, fault.Forbidden)
	if !access.IsAbsent(updateErr) && !isRefused {
		return c.Reply(updateErr, http.StatusOK, userOf(person))
	}
	person, err = create(c, edit)
	if err != nil && isRefused {
		return updateErr
	}
	return c.Reply(err, http.StatusCreated, userOf(person))
}

func exists(c *edge.Call) bool {
	ref, err := refer(c)
	if err == nil {
		_, err = c.Users.Get(c.Ctx, ref)
	}
	return err == nil
}

func deleteUser(c *edge.Call) error {
	ref, err := refer(c)
	if err != nil {
		return err
	}
	return c.Reply(c.Users.Delete(c.Ctx, ref), http.StatusNoContent, nil)
}
