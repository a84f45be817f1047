package server

import (
	"cmp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

// defaultPageSize is for a cursor that comes without a limit.
const defaultPageSize = 100

// listParameters are those of GET /user/ that name no field.
var listParameters = []string{"realm", "resolver", "user", "limit", "cursor", "attributes", "include_custom_attributes"}

type listDetail struct {
	Failed    []users.Failure `json:"failed,omitempty"`
	Truncated []string        `json:"truncated,omitempty"`
}

type pageDetail struct {
	listDetail
	Next *string `json:"next"`
}

func listUsers(c *call) (any, error) {
	query, picked := readUserQuery(c), c.List("attributes")
	if c.Err() != nil {
		return nil, c.Err()
	}
	list, err := c.Users.List(c.ctx, query)
	detail := pageDetailOf(list)
	if query.Limit == 0 {
		c.detail = detail.listDetail
	} else {
		c.detail = detail
	}
	return records{list.Records, picked}, err
}

func pageDetailOf(list users.List) pageDetail {
	detail := pageDetail{listDetail: listDetail{list.Failed, list.Truncated}}
	if list.Next != "" {
		detail.Next = &list.Next
	}
	return detail
}

// readUserQuery takes every parameter without a meaning of its own for a field to search.
func readUserQuery(c *call) users.Query {
	query := users.Query{
		Match: map[string]string{}, Attributes: map[string]string{}, Cursor: c.Text("cursor"),
		Limit: c.Int("limit", 0, 1, users.MaxPageSize), WithoutAttributes: !c.Bool("include_custom_attributes", true),
	}
	if query.Cursor != "" {
		query.Limit = cmp.Or(query.Limit, defaultPageSize)
	}
	for name := range c.Names() {
		if !c.Caller.IsAdmin() && (name == resolver.FieldName || name == resolver.FieldID) {
			continue
		}
		if key, isCustom := strings.CutPrefix(name, "attribute."); isCustom {
			query.Attributes[key] = c.Text(name)
		} else if !slices.Contains(listParameters, name) {
			query.Match[name] = c.Text(name)
		}
	}
	if !c.Caller.IsAdmin() {
		return query
	}
	query.Realms, query.Resolver = c.List("realm"), c.Text("resolver")
	if user := c.Text("user"); !text.MatchesAll(user) {
		if other := query.Match[resolver.FieldName]; !text.MatchesAll(other) && other != user {
			c.Failf("user is another name for username; send only one of them")
		}
		query.Match[resolver.FieldName] = user
	}
	return query
}

func createUser(c *call) (any, error) {
	ref := c.requiredUserRef()
	c.Required("resolver")
	edit := users.Edit{Fields: c.Field, Password: c.Text("password"), MustChange: c.Bool("must_change", false)}
	if c.Err() != nil {
		return nil, c.Err()
	}
	created, err := c.Users.Create(c.ctx, ref, edit)
	if key := created.Fields["id"]; key.IsNumber() {
		return key, err
	}
	return created.ID, err
}

func updateUser(c *call) (any, error) {
	ref := c.userRef()
	edit := users.Edit{Fields: c.Field, Password: c.Text("password"), OldPassword: c.Text("old_password")}
	edit.MustChange = c.Bool("must_change", false)
	if edit.OldPassword != "" && !c.Has("password") {
		c.Failf("old_password came without password, which is the name for the new one")
	}
	if c.Caller.IsAdmin() {
		// With an id to find the user by, the parameter user is their new name.
		ref.ID = c.Text("userid")
		if ref.ID == "" {
			c.Required("user")
		} else {
			edit.Login = ref.Login
		}
		c.Required("resolver")
	}
	if c.Err() != nil {
		return nil, c.Err()
	}
	_, err := c.Users.Update(c.ctx, ref, edit)
	return true, err
}

func deleteUser(c *call) (any, error) {
	ref := access.Ref{Name: c.Text("username"), Realm: c.Text("realm"), Resolver: c.Text("resolvername")}
	if c.Err() != nil {
		return nil, c.Err()
	}
	return true, c.Users.Delete(c.ctx, ref)
}

func flushUserCache(c *call) (any, error) { return true, c.Resolvers.FlushCaches(c.ctx) }
