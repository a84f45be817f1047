package console

import (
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
	actions: actions{"create": func(v *visit) (string, error) {
		group, err := v.cases.Groups.Create(v.ctx, v.Text("realm"), strings.TrimSpace(v.Text("name")), nil)
		return link("group", "realm", group.Realm, "group", group.UUID), err
	}},
}

type groupView struct {
	users.Group
	users.List
}

var groupPage = page{
	path: "group", template: "group.html", section: "groups", forAdmins: true,
	load: func(v *visit) (any, error) {
		group, query, err := v.cases.Groups.MembersOf(v.ctx, groupInRequest(v))
		if err != nil {
			return nil, err
		}
		query.Limit, query.Cursor = usersPerPage, v.Text("cursor")
		members, err := v.cases.Users.List(v.ctx, query)
		return groupView{group, members}, err
	},
	actions: actions{
		"add": func(v *visit) (string, error) {
			var edit users.GroupEdit
			for _, name := range v.List("users") {
				edit.Add = append(edit.Add, access.Ref{Login: name})
			}
			return editGroup(v, edit)
		},
		"leave": leaveGroup,
		"rename": func(v *visit) (string, error) {
			return editGroup(v, users.GroupEdit{Rename: strings.TrimSpace(v.Required("name"))})
		},
		"delete": func(v *visit) (string, error) {
			if err := v.confirmed(); err != nil {
				return "", err
			}
			_, err := v.cases.Groups.Delete(v.ctx, groupInRequest(v))
			return link("groups", "realm", v.Text("realm")), err
		},
	},
}

func groupInRequest(v *visit) users.GroupRef {
	return users.GroupRef{Realm: v.Text("realm"), Key: strings.TrimSpace(v.Text("group"))}
}

func editGroup(v *visit, edit users.GroupEdit) (string, error) {
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.cases.Groups.Edit(v.ctx, groupInRequest(v), edit)
	return "", err
}
