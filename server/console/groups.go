package console

import (
	"strings"

	"github.com/realmkeep/realmkeep/internal/account"
)

type groupsView struct {
	realmChoice
	Groups []account.Group
}

var groupsPage = page{
	path: "groups", template: "groups.html", section: "groups", forAdmins: true,
	load: func(v *visit) (any, error) {
		choice, err := chooseRealm(v)
		view := groupsView{realmChoice: choice}
		if err == nil && choice.Realm != "" {
			view.Groups, err = v.account.Groups(v.ctx, choice.Realm)
		}
		return view, err
	},
	actions: actions{"create": func(v *visit) (string, error) {
		group, err := v.account.CreateGroup(v.ctx, v.Text("realm"), strings.TrimSpace(v.Text("name")), nil)
		return link("group", "realm", group.Realm, "group", group.UUID), err
	}},
}

type groupView struct {
	account.Group
	account.UserList
}

var groupPage = page{
	path: "group", template: "group.html", section: "groups", forAdmins: true,
	load: func(v *visit) (any, error) {
		group, query, err := v.account.MembersOf(v.ctx, groupInRequest(v))
		if err != nil {
			return nil, err
		}
		query.Limit, query.Cursor = usersPerPage, v.Text("cursor")
		members, err := v.account.ListUsers(v.ctx, query)
		return groupView{group, members}, err
	},
	actions: actions{
		"add": func(v *visit) (string, error) {
			var edit account.GroupEdit
			for _, login := range v.List("users") {
				edit.Add = append(edit.Add, account.UserRef{Login: login})
			}
			return editGroup(v, edit)
		},
		"leave": leaveGroup,
		"rename": func(v *visit) (string, error) {
			return editGroup(v, account.GroupEdit{Rename: strings.TrimSpace(v.Required("name"))})
		},
		"delete": func(v *visit) (string, error) {
			if err := v.confirmed(); err != nil {
				return "", err
			}
			_, err := v.account.DeleteGroup(v.ctx, groupInRequest(v))
			return link("groups", "realm", v.Text("realm")), err
		},
	},
}

func groupInRequest(v *visit) account.GroupRef {
	return account.GroupRef{Realm: v.Text("realm"), Key: strings.TrimSpace(v.Text("group"))}
}

func editGroup(v *visit, edit account.GroupEdit) (string, error) {
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.account.EditGroup(v.ctx, groupInRequest(v), edit)
	return "", err
}
