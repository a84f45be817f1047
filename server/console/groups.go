package console

import (
	"cmp"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
)

type groupsView struct {
	realmChoice
	Groups []users.Group
}

var groupsPage = page{
	path: "groups", template: "groups.html", section: "groups", forAdmins: true,
	load: func(v *visit) (any, error) {
		choice, err := chooseRealm(v)
		view := groupsView{realmChoice: choice}
		if err == nil && choice.Realm != "" {
			view.Groups, err = v.cases.Groups.List(v.ctx, choice.Realm)
		}
		return view, err
	},
	actions: actions{"create": func(v *visit) (outcome, error) {
		group, err := v.cases.Groups.Create(v.ctx, v.Text("realm"), strings.TrimSpace(v.Text("name")), nil)
		return told("The group %s is created.", group.Name).at(link("group", "realm", group.Realm, "group", group.UUID)), err
	}},
}

// realmChoice is the realm that a page shows, among those that the caller has.
type realmChoice struct {
	Realms []string
	Realm  string
}

func chooseRealm(v *visit) (realmChoice, error) {
	realms, err := v.cases.Realms.List()
	choice := realmChoice{Realm: v.Text("realm")}
	for _, each := range realms {
		choice.Realms = append(choice.Realms, each.Name)
		if each.Default {
			choice.Realm = cmp.Or(choice.Realm, each.Name)
		}
	}
	if choice.Realm == "" && len(choice.Realms) > 0 {
		choice.Realm = choice.Realms[0]
	}
	return choice, err
}

type groupView struct {
	users.Group
	users.List
}

var groupPage = page{
	path: "group", template: "group.html", section: "groups", forAdmins: true, load: loadGroup,
	actions: actions{
		"add": addMembers, "rename": renameGroup, "delete": deleteGroup,
		"leave": func(v *visit) (outcome, error) { return leaveGroup(v, userInAddress(v)) },
	},
}

func loadGroup(v *visit) (any, error) {
	group, query, err := v.cases.Groups.MembersOf(v.ctx, groupIn(v, v.Text("realm")))
	if err != nil {
		return nil, err
	}
	query.Limit, query.Cursor = usersPerPage, v.Text("cursor")
	members, err := v.cases.Users.List(v.ctx, query)
	return groupView{group, members}, err
}

func addMembers(v *visit) (outcome, error) {
	var edit users.GroupEdit
	for _, name := range v.List("users") {
		edit.Add = append(edit.Add, access.Ref{Login: name})
	}
	if edit.Add == nil {
		return v.unchanged(), v.Err()
	}
	group, err := editGroup(v, v.Text("realm"), edit)
	return told("The group %s has %s.", group.Name, strings.Join(v.List("users"), ", ")), err
}

func renameGroup(v *visit) (outcome, error) {
	if !v.isEdited("name") {
		return v.unchanged(), nil
	}
	name := strings.TrimSpace(v.Required("name"))
	_, err := editGroup(v, v.Text("realm"), users.GroupEdit{Rename: name})
	return told("The group is now called %s. Policies that name it are not changed.", name), err
}

func deleteGroup(v *visit) (outcome, error) {
	if err := v.confirmed(); err != nil {
		return outcome{}, err
	}
	_, err := v.cases.Groups.Delete(v.ctx, groupIn(v, v.Text("realm")))
	return told("The group is deleted.").at(link("groups", "realm", v.Text("realm"))), err
}

func groupIn(v *visit, realmName string) users.GroupRef {
	return users.GroupRef{Realm: realmName, Key: strings.TrimSpace(v.Text("group"))}
}

func editGroup(v *visit, realmName string, edit users.GroupEdit) (users.Group, error) {
	if v.Err() != nil {
		return users.Group{}, v.Err()
	}
	return v.cases.Groups.Edit(v.ctx, groupIn(v, realmName), edit)
}

// GroupNames are those of a realm, for a field's suggestions.
func (v *visit) GroupNames(realmName string) (names []string) {
	groups, _ := v.cases.Groups.List(v.ctx, realmName) // Without them, a name can still be typed.
	for _, group := range groups {
		names = append(names, group.Name)
	}
	return names
}
