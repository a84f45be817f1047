package graph

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

type group struct {
	ID          string  `json:"id"`
	DisplayName string  `json:"displayName"`
	Members     *[]user `json:"members,omitempty"`
}

var groupProperties = properties[group]{
	searched: []string{"displayName"},
	byName:   map[string]func(group) string{"id": func(g group) string { return g.ID }, "displayName": func(g group) string { return g.DisplayName }},
}

func groupOf(g users.Group) group { return group{ID: g.UUID, DisplayName: g.Name} }

func groupsOf(stored []users.Group) []group {
	groups := make([]group, len(stored))
	for i, g := range stored {
		groups[i] = groupOf(g)
	}
	return groups
}

func groupRef(c *edge.Call) users.GroupRef {
	return users.GroupRef{Realm: c.Realm, Key: c.Text("group")}
}

func listGroups(c *edge.Call) error {
	list, err := readListing(c, groupProperties)
	if err != nil {
		return err
	}
	stored, err := c.Groups.List(c.Ctx, c.Realm)
	if err != nil {
		return err
	}
	list.complete = func(g *group) error { return expandMembers(c, g) }
	return list.answer(c, each(groupsOf(stored)))
}

func listMyGroups(c *edge.Call) error {
	if c.Caller.IsLocalAdmin() {
		return c.Reply(nil, http.StatusOK, page[group]{Value: []group{}})
	}
	return listGroupsOf(c, c.Users.Self())
}

func listUsersGroups(c *edge.Call) error {
	ref, err := refer(c, c.Text("user"))
	if err != nil {
		return err
	}
	return listGroupsOf(c, ref)
}

func listGroupsOf(c *edge.Call, ref access.Ref) error {
	list, err := readListing(c, groupProperties)
	if err != nil {
		return err
	}
	stored, err := c.Groups.Of(c.Ctx, ref)
	if err != nil {
		return err
	}
	list.complete = func(g *group) error { return expandMembers(c, g) }
	return list.answer(c, each(groupsOf(stored)))
}

func expandMembers(c *edge.Call, g *group) error {
	if !expands(c, "members") {
		return nil
	}
	_, query, err := c.Groups.MembersOf(c.Ctx, users.GroupRef{Realm: c.Realm, Key: g.ID})
	if err != nil {
		return err
	}
	members, err := collect(eachUser(c, query, false))
	g.Members = &members
	return err
}

func getGroup(c *edge.Call) error {
	stored, err := c.Groups.Get(c.Ctx, groupRef(c))
	g := groupOf(stored)
	if err == nil {
		err = expandMembers(c, &g)
	}
	return c.Reply(err, http.StatusOK, g)
}

func listMembers(c *edge.Call) error {
	if i := slices.IndexFunc(listOptions, c.Has); i >= 0 {
		return notSupported.New("members take no %s; ask /users with $filter=memberOf/any(m:m/id eq 'ID')", listOptions[i])
	}
	_, query, err := c.Groups.MembersOf(c.Ctx, groupRef(c))
	if err != nil {
		return err
	}
	return edge.Stream(c, "", eachUser(c, query, false), "")
}

// referAll reads the last two segments of each URL, and never fetches one.
func referAll(c *edge.Call, links ...string) (refs []access.Ref, err error) {
	if err := c.CheckAdminAndParams(); err != nil {
		return nil, err
	}
	for _, link := range links {
		segments := strings.Split("/"+strings.TrimRight(link, "/"), "/")
		kind := segments[len(segments)-2]
		key, err := url.PathUnescape(segments[len(segments)-1])
		if err != nil || !text.Storable(key) || kind != "users" && kind != "directoryObjects" {
			return nil, fault.Invalid.New("a member is named by a URL that ends in /users/ID")
		}
		ref, err := refer(c, key)
		if err != nil {
			return nil, err
		}
		refs = append(refs, ref)
	}
	return refs, nil
}

func createGroup(c *edge.Call) error {
	name := c.Required("displayName")
	if c.Has("id") {
		c.Failf("id is made by the server")
	}
	members, err := referAll(c, c.Value("members@odata.bind").Strings()...)
	if err != nil {
		return err
	}
	stored, err := c.Groups.Create(c.Ctx, c.Realm, strings.TrimSpace(name), members)
	return c.Reply(err, http.StatusCreated, groupOf(stored))
}

func updateGroup(c *edge.Call) error {
	edit := users.GroupEdit{Rename: strings.TrimSpace(c.Text("displayName"))}
	var err error
	edit.Add, err = referAll(c, c.Value("members@odata.bind").Strings()...)
	return editGroup(c, edit, err)
}

func addMember(c *edge.Call) error {
	refs, err := referAll(c, c.Required("@odata.id"))
	return editGroup(c, users.GroupEdit{Add: refs}, err)
}

func removeMember(c *edge.Call) error {
	ref, err := refer(c, c.Text("user"))
	return editGroup(c, users.GroupEdit{Remove: []access.Ref{ref}}, err)
}

func editGroup(c *edge.Call, edit users.GroupEdit, err error) error {
	if err == nil {
		_, err = c.Groups.Edit(c.Ctx, groupRef(c), edit)
	}
	return c.Reply(err, http.StatusNoContent, nil)
}

func deleteGroup(c *edge.Call) error {
	_, err := c.Groups.Delete(c.Ctx, groupRef(c))
	return c.Reply(err, http.StatusNoContent, nil)
}
