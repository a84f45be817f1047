package console

import (
	"cmp"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
)

const usersPerPage = 25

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

type usersView struct {
	realmChoice
	users.List
	CanCreate bool
	// Trouble is why there is no list.
	Trouble string
}

var usersPage = page{path: "users", template: "users.html", section: "users", forAdmins: true, load: func(v *visit) (any, error) {
	choice, err := chooseRealm(v)
	view := usersView{realmChoice: choice, CanCreate: v.cases.Offers.Destinations() != nil}
	if err != nil || choice.Realm == "" {
		return view, err
	}
	view.List, err = v.cases.Users.List(v.ctx, users.Query{
		Realms: []string{choice.Realm}, Limit: usersPerPage, Cursor: v.Text("cursor"),
		Match: map[string]string{cmp.Or(v.Text("by"), "username"): "*" + strings.TrimSpace(v.Text("q")) + "*"},
	})
	if err != nil { // The search form stays, so that another realm or field can be tried.
		view.Trouble = advice.Word(access.Translate(err, true))
	}
	return view, nil
}}

var newUserPage = page{
	path: "new-user", template: "newuser.html", section: "users", forAdmins: true,
	load:    func(v *visit) (any, error) { return v.cases.Offers.Destinations(), nil },
	actions: actions{"create": createUser},
}

// createUser warns of a namesake in another resolver of the realm, since one of the two cannot log in.
func createUser(v *visit) (string, error) {
	realmName, resolverName, _ := strings.Cut(v.Required("place"), "/")
	ref := access.Ref{Name: strings.TrimSpace(v.Text("username")), Realm: realmName, Resolver: resolverName}
	edit := users.Edit{Fields: v.field, Password: v.Text("password"), UniqueName: !v.Bool("namesake", false)}
	if v.Err() != nil {
		return "", v.Err()
	}
	created, err := v.cases.Users.Create(v.ctx, ref, edit)
	return link("user", "realm", realmName, "resolver", resolverName, "userid", created.ID), err
}
