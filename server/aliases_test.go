package server_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

// helpdeskOf starts the sample service, where kim has some actions in the realm campus and nowhere else.
func helpdeskOf(t *testing.T, actions string, more ...any) (*apitest.Service, apitest.Client) {
	t.Helper()
	s := campus(t, allDialects)
	s.CloseAdminScope()
	s.Policy("kim", "admin", actions, append([]any{"adminuser", "kim", "realm", "campus"}, more...)...)
	return s, s.Login("kim@helpdesk")
}

// addAdministrators adds a second resolver on the staff table to the superuser realm.
func addAdministrators(s *apitest.Service, changes resolver.Settings) {
	s.T.Helper()
	settings := testrig.With(testrig.With(s.Staff.Settings, apitest.StaffSettings), changes)
	s.AddResolver("it", "sqlresolver", settings)
	s.OK("POST /realm/helpdesk?resolvers=desk,it")
}

func TestAPersonIsTheSameInEveryResolver(t *testing.T) {
	for name, settings := range map[string]resolver.Settings{
		"a Where":             {"Where": "dept == 'it'"},
		"other ids and names": {"Where": "dept == 'it'", "Table": "STAFF", "Map": `{"userid": "mail", "username": "mail", "password": "pwhash"}`},
		"a view that renames": {"Where": "", "Table": "admins", "Map": `{"userid": "n", "username": "who", "password": "secret"}`},
	} {
		t.Run(name, func(t *testing.T) {
			s, kim := helpdeskOf(t, "*")
			s.Staff.Run(t, "CREATE VIEW admins AS SELECT id AS n, login AS who, pwhash AS secret FROM staff WHERE dept = 'it'")
			link := filepath.Join(t.TempDir(), "link.db")
			testrig.Check(t, os.Symlink(s.Staff.Settings["Database"], link))
			addAdministrators(s, testrig.With(settings, resolver.Settings{"Database": link}))
			login := "emil@helpdesk"
			if strings.Contains(settings["Map"], `"username": "mail"`) {
				login = "emil@example.org@helpdesk"
			}
			emil := s.Login(login, "emil-Secret-2026")

			kim.Do("PUT /user/?resolver=staff&user=emil", JSON{"password": newPassword}).Want(403, 303).Says("helpdesk")
			kim.Do("DELETE /user/staff/emil").Want(403, 303)
			kim.Do("DELETE /auth/throttle?user=emil").Want(403, 303)
			kim.Do("POST /user/sshkey?user=emil", JSON{"key": newKey()}).Want(403, 303)
			kim.Do("PATCH"+graph+"/users/emil", JSON{"surname": "X"}).Want(403, 0)
			s.OK("GET /policy/explain?scope=admin&adminuser=kim@helpdesk&action=updateuser&user=emil").Says(`"allowed":false`, "granted by kim, but")

			kim.Do("PUT /user/?resolver=staff&user=dora&dept=it").Want(403, 303)
			kim.Do("POST /user/?resolver=staff&user=new&email=new@example.org&dept=it").Want(403, 303)
			s.OK("GET /user/?resolver=staff&dept=it").Lists("emil e_il")
			kim.OK("PUT /user/?resolver=staff&user=dora&dept=library", JSON{"password": newPassword})
			kim.OK("POST /user/?resolver=staff&user=new&dept=library")

			emil.OK("GET /realm/")
			s.OK("PUT /user/?resolver=staff&user=emil", JSON{"password": newPassword})
			emil.Do("GET /realm/").Want(401, 4305)
		})
	}
}

func TestACopyOfATableHoldsOtherPeople(t *testing.T) {
	s, kim := helpdeskOf(t, "*")
	s.Staff.Run(t, "CREATE TABLE copied AS SELECT * FROM staff")
	addAdministrators(s, resolver.Settings{"Table": "copied"})
	emil := s.Login("emil@helpdesk")
	kim.OK("PUT /user/?resolver=staff&user=emil", JSON{"password": newPassword})
	emil.OK("GET /realm/")
}

func TestAUserCannotEditTheirWayIntoAnotherRealm(t *testing.T) {
	s := campus(t, allDialects)
	addAdministrators(s, resolver.Settings{"Where": "mail like '%@it.example.org'"})
	s.AddRealm("alumni", "former", "sqlresolver", testrig.With(testrig.With(s.Staff.Settings, apitest.StaffSettings), resolver.Settings{"Where": "note == left"}))
	dora := s.Login("dora")
	dora.Do("PUT /user/?email=dora@IT.example.org").Want(403, 303)
	dora.Do("PATCH"+graph+"/users/dora", JSON{"mail": "dora@it.example.org"}).Want(403, 0)
	dora.Do("PUT /user/?description=left").Want(403, 303)
	dora.OK("PUT /user/?email=dora@example.net&description=here")
	s.Policy("named", "user", "updateuser, updateuser_fields=email description")
	dora.Do("PUT /user/?email=dora@it.example.org").Want(403, 303)
	dora.OK("PUT /user/?description=left")
}

func TestANewUserInheritsNothingInAnyResolver(t *testing.T) {
	s := campus(t)
	addAdministrators(s, resolver.Settings{"Where": "dept == 'it'"})
	for _, remove := range []func(){
		func() { s.OK("DELETE /user/staff/pia") },
		func() { s.Staff.Run(t, "DELETE FROM staff WHERE login = 'pia'") },
	} {
		s.OK("POST /user/?resolver=staff&user=pia&dept=it").Is("7")
		s.OK("PUT /user/roles?user=pia@helpdesk&roles=chief")
		remove()
		s.OK("POST /user/?resolver=staff&user=quin&dept=it").Is("7")
		s.OK("GET /user/profile?user=quin@helpdesk").Lacks("chief")
		s.OK("DELETE /user/staff/quin")
	}
}

func TestTheSameEntryInTwoLDAPResolvers(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.Policy("kim", "admin", "*", "adminuser", "kim", "realm", "school")
	s.Policy("hana", "admin", "apitoken", "adminuser", "hana")
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	proxy := testrig.StartProxy(t, strings.TrimPrefix(directory.URL, "ldap://"))
	s.AddRealm("school", "people", "ldapresolver", directory.Settings(nil))
	s.AddResolver("teachers", "ldapresolver", directory.Settings(resolver.Settings{
		"LDAPURI": proxy.Address, "LDAPBASE": "DC=Campus, DC=Example", "UIDTYPE": "DN",
		"LDAPSEARCHFILTER": "(|(memberOf=cn=teachers,ou=groups,dc=campus,dc=example)(description=chief*))",
	}))
	s.OK("POST /realm/helpdesk?resolvers=desk,teachers")
	kim, hana := s.Login("kim@helpdesk"), s.Login("hana@helpdesk")
	reset := JSON{"resolver": "people", "password": newPassword}

	kim.Do("PUT /user/?user=hana", reset).Want(403, 303)
	kim.Do("PUT /user/?resolver=people&user=sam&description=Chief of all").Want(403, 303)
	kim.Do("POST /user/?resolver=people&user=new&description=chief").Want(403, 303)
	kim.OK("POST /user/?resolver=people&user=new&description=pupil")
	kim.OK("PUT /user/?user=sam&description=pupil", reset)

	// While the superuser realm's resolver is down, nobody knows who is in it.
	script := apiToken(hana)
	proxy.Refuse()
	kim.Do("PUT /user/?user=sam", reset).Want(503, 903)
	s.OK("PUT /user/?user=hana", reset)
	proxy.Mend()
	hana.Do("GET /realm/").Want(401, 4305)
	script.Do("GET /realm/").Want(401, 4305)

	// A rename changes the DN, which is the id in the other resolver.
	s.OK("PUT /user/roles?user=hana@helpdesk&roles=head")
	id := apitest.Value[[]struct{ UserID string }](s.OK("GET /user/?resolver=people&username=hana"))[0].UserID
	s.OK("PUT /user/?resolver=people&user=hanna&userid=" + id)
	s.OK("GET /user/profile?user=hanna@helpdesk").Says("head")
}

func TestTakingANameIsAChangeOfItsOwner(t *testing.T) {
	s, kim := helpdeskOf(t, "adduser, updateuser", "resolver", "staff")
	kim.Do("POST /user/?resolver=staff&user=Anna").Want(403, 303).Says("updateuser on them")
	kim.Do("PUT /user/?resolver=staff&userid=1&user=anna").Want(403, 303)
	kim.Do("POST"+graph+"/users", JSON{"displayName": "x", "onPremisesSamAccountName": "anna"}).Want(409, 0)
	s.Login("anna")

	s.OK("POST /realm/campus?resolvers=staff,flat&priority.flat=1&priority.staff=2")
	kim.OK("POST /user/?resolver=staff&user=anna") // She stays the owner.
	s.OK("DELETE /user/staff/anna")
	s.OK("POST /realm/campus?resolvers=staff,flat&priority.flat=2&priority.staff=1")
	s.Policy("kim", "admin", "adduser, updateuser", "resolver", "")
	kim.OK("POST /user/?resolver=staff&user=anna")
	s.OK("GET /audit/?user=anna").Says("takes the name")
}

func TestASecondLoginNameGivesNoNamesakesRights(t *testing.T) {
	s := campus(t)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddResolver("dir", "ldapresolver", directory.Settings(resolver.Settings{"LDAPBASE": "ou=helpdesk," + testrig.Suffix, "LOGINNAMEATTRIBUTE": "uid, mail"}))
	s.OK("POST /realm/helpdesk?resolvers=desk,dir&priority.desk=1")
	s.Login("lee@example.org@helpdesk", "lee-Secret-2026")
	s.Auth("kim@example.org@helpdesk", "kim-Secret-2026").Want(401, 4031)
}
