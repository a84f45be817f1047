package graph

import (
	"cmp"
	"encoding/json"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// user has no other properties, since ownCloud's SDK rejects unknown ones.
type user struct {
	ID          string   `json:"id"`
	DisplayName string   `json:"displayName"`
	Mail        string   `json:"mail"`
	Login       string   `json:"onPremisesSamAccountName"`
	GivenName   string   `json:"givenName,omitempty"`
	Surname     string   `json:"surname,omitempty"`
	Language    string   `json:"preferredLanguage,omitempty"`
	Enabled     *bool    `json:"accountEnabled,omitempty"`
	MemberOf    *[]group `json:"memberOf,omitempty"`

	groups []users.Group
}

var userProperties = properties[user]{
	searched: []string{"displayName", "onPremisesSamAccountName", "mail"},
	byName: map[string]func(user) string{
		"id": func(u user) string { return u.ID }, "displayName": func(u user) string { return u.DisplayName },
		"mail": func(u user) string { return u.Mail }, "onPremisesSamAccountName": func(u user) string { return u.Login },
		"givenName": func(u user) string { return u.GivenName }, "surname": func(u user) string { return u.Surname },
		"preferredLanguage": func(u user) string { return u.Language },
		"accountEnabled":    func(u user) string { return strconv.FormatBool(u.Enabled == nil || *u.Enabled) },
	},
	isMember: func(u user, id string) bool {
		return slices.ContainsFunc(u.groups, func(g users.Group) bool { return strings.EqualFold(g.UUID, id) })
	},
}

func userOf(p users.Person, withGroups bool) user {
	u := user{
		ID: p.UUID, DisplayName: p.DisplayName(), Mail: p.Value("email"), Login: p.Name,
		GivenName: p.Value("givenname"), Surname: p.Value("surname"), Language: p.Value("locale"), groups: p.Groups,
	}
	if p.State != "" {
		u.Enabled = new(p.IsActive())
	}
	if withGroups {
		u.MemberOf = new(groupsOf(p.Groups))
	}
	return u
}

func refer(c *edge.Call, key string) (access.Ref, error) {
	handle := users.Handle{Name: key}
	if uuid.Validate(key) == nil {
		handle.UUID = key
	}
	if c.Err() != nil {
		return access.Ref{}, c.Err()
	}
	return c.Users.Refer(c.Ctx, c.Realm, handle)
}

func getMe(c *edge.Call) error {
	person, err := c.Users.Me(c.Ctx)
	return replyUser(c, c.Users.Self(), person, err)
}

func getUser(c *edge.Call) error {
	ref, err := refer(c, c.Text("user"))
	if err != nil {
		return err
	}
	person, err := c.Users.Get(c.Ctx, ref)
	return replyUser(c, ref, person, err)
}

func replyUser(c *edge.Call, ref access.Ref, person users.Person, err error) error {
	withGroups := expands(c, "memberOf")
	if err == nil && withGroups && person.Source != nil {
		person.Groups, err = c.Groups.Of(c.Ctx, ref)
	}
	return c.Reply(err, http.StatusOK, userOf(person, withGroups))
}

func listUsers(c *edge.Call) error {
	list, err := readListing(c, userProperties)
	if err != nil {
		return err
	}
	query, err := c.Users.RealmQuery(c.Realm)
	if err != nil {
		return err
	}
	withGroups := expands(c, "memberOf")
	query.WithGroups = withGroups || list.needsGroups
	if list.top == 0 {
		return list.answer(c, eachUser(c, query, withGroups))
	}
	if list.narrows() {
		return answerWindow(c, list, query, withGroups)
	}
	// A plain list goes on from a cursor, where counting from the start would cost more for every page.
	query.Limit, query.Cursor = list.top, list.skipToken
	people, next, err := c.Users.People(c.Ctx, query)
	return c.Reply(err, http.StatusOK, pageOf(c, usersOf(people, withGroups), next))
}

// answerWindow sends a page of a list that is filtered or sorted. Its $skiptoken is a position, and
// for a long list also a dot and the id of its order.
func answerWindow(c *edge.Call, list *listing[user], query users.Query, withGroups bool) error {
	position, orderID, _ := strings.Cut(cmp.Or(list.skipToken, "0"), ".")
	offset, err := strconv.ParseUint(position, 10, 31)
	if err != nil {
		return fault.Invalid.New("$skiptoken is not one of this list; follow @odata.nextLink as it is")
	}
	window := users.Window{
		Name: c.ListName("$skiptoken", "$top"), Offset: int(offset), OrderID: orderID, Limit: list.top, Uncounted: true,
		Keep: func(p users.Person) bool { return passesAll(list.tests, userOf(p, false)) },
	}
	if list.sortKey != nil {
		window.SortKey, window.Descending = func(p users.Person) string { return list.sortKey(userOf(p, false)) }, list.descending
	}
	if c.Err() != nil {
		return c.Err()
	}
	shown, err := c.Users.Window(c.Ctx, query, window)
	next := ""
	if end := window.Offset + window.Limit; end < shown.Total {
		next = strings.TrimSuffix(strconv.Itoa(end)+"."+shown.OrderID, ".")
	}
	return c.Reply(err, http.StatusOK, pageOf(c, usersOf(shown.People, withGroups), next))
}

func usersOf(people []users.Person, withGroups bool) []user {
	shown := make([]user, len(people))
	for i, person := range people {
		shown[i] = userOf(person, withGroups)
	}
	return shown
}

func eachUser(c *edge.Call, query users.Query, withGroups bool) iter.Seq2[user, error] {
	return func(yield func(user, error) bool) {
		for person, err := range c.Users.EachPerson(c.Ctx, query) {
			if !yield(userOf(person, withGroups), err) {
				return
			}
		}
	}
}

// readEdit leaves empty strings out, since they change nothing. null clears a property.
func readEdit(c *edge.Call) users.Edit {
	edit := users.Edit{Name: strings.TrimSpace(c.Text("onPremisesSamAccountName")), Values: map[string]string{}}
	for property, key := range map[string]string{
		"displayName": "displayname", "mail": "email", "givenName": "givenname", "surname": "surname", "preferredLanguage": "locale",
	} {
		if value := c.Text(property); value != "" || c.IsNull(property) {
			edit.Values[key] = value
		}
	}
	if c.IsNull("onPremisesSamAccountName") {
		c.Failf("onPremisesSamAccountName cannot be cleared")
	}
	if userType := c.Text("userType"); userType != "" && userType != "Member" {
		c.Failf("userType can only be Member")
	}
	if c.Has("passwordProfile") {
		var profile struct {
			Password                                                            string
			ForceChangePasswordNextSignIn, ForceChangePasswordNextSignInWithMfa bool
		}
		if json.Unmarshal(c.JSON("passwordProfile"), &profile) != nil || !text.Storable(profile.Password) {
			c.Failf(`passwordProfile must be an object such as {"password": "..."}`)
		}
		if profile.ForceChangePasswordNextSignInWithMfa {
			c.Failf("forceChangePasswordNextSignInWithMfa is not supported; use forceChangePasswordNextSignIn")
		}
		edit.Password, edit.MustChange = profile.Password, profile.ForceChangePasswordNextSignIn
	}
	if !c.IsEmpty("accountEnabled") {
		edit.Switch = users.SwitchTo(c.Bool("accountEnabled", true))
	}
	return edit
}

func createUser(c *edge.Call) error {
	edit := readEdit(c)
	c.Required("displayName")
	c.Required("onPremisesSamAccountName")
	if c.Has("id") {
		c.Failf("id is made by the server")
	}
	if err := c.CheckAdminAndParams(); err != nil {
		return err
	}
	person, err := c.CreatePerson(edit)
	return c.Reply(err, http.StatusCreated, userOf(person, false))
}

func updateUser(c *edge.Call) error {
	edit := readEdit(c)
	ref, err := refer(c, c.Text("user"))
	if err != nil {
		return err
	}
	person, err := c.UpdatePerson(ref, edit)
	return c.Reply(err, http.StatusOK, userOf(person, false))
}

func updateMe(c *edge.Call) error {
	edit := readEdit(c)
	if c.Err() != nil {
		return c.Err()
	}
	person, err := c.UpdatePerson(c.Users.Self(), edit)
	return c.Reply(err, http.StatusOK, userOf(person, false))
}

func deleteUser(c *edge.Call) error {
	ref, err := refer(c, c.Text("user"))
	if err != nil {
		return err
	}
	if c.Users.IsSelf(ref) {
		return fault.Forbidden.New("you cannot delete yourself")
	}
	return c.Reply(c.Users.Delete(c.Ctx, ref), http.StatusNoContent, nil)
}

func changePassword(c *edge.Call) error {
	edit := users.Edit{OldPassword: c.Required("currentPassword"), Password: c.Required("newPassword")}
	if c.Err() != nil {
		return c.Err()
	}
	_, err := c.Users.Update(c.Ctx, c.Users.Self(), edit)
	if fault.Is(err, fault.WrongOldPassword) {
		return fault.WrongOldPassword.New("currentPassword is wrong; nothing was changed")
	}
	return c.Reply(err, http.StatusNoContent, nil)
}
