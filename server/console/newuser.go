package console

import (
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
)

var newUserPage = page{
	path: "new-user", template: "newuser.html", section: "users", forAdmins: true,
	load:    func(v *visit) (any, error) { return v.cases.Offers.Destinations(), nil },
	actions: actions{"create": createUser},
}

// createUser warns of a namesake in another resolver of the realm, since one of the two cannot log in.
func createUser(v *visit) (outcome, error) {
	realmName, resolverName, _ := strings.Cut(v.Required("place"), "/")
	ref := access.Ref{Name: strings.TrimSpace(v.Text("username")), Realm: realmName, Resolver: resolverName}
	edit := users.Edit{Fields: v.editReader(), Password: v.Text("password"), UniqueName: !v.Bool("namesake", false)}
	edit.MustChange = edit.Password != "" && v.Bool("must_change", false)
	if v.Err() != nil || v.warns(v.oddContacts()) {
		return outcome{}, v.Err()
	}
	created, err := v.cases.Users.Create(v.ctx, ref, edit)
	done := told("%s is created.", ref.Name)
	if edit.Password == "" {
		done = told("%s is created, and cannot log in before they have a password.", ref.Name)
	}
	return done.at(link("user", "realm", realmName, "resolver", resolverName, "userid", created.ID)), err
}
