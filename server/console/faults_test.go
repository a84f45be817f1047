package console_test

import (
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

func loggedIn(s *apitest.Service, name string) *apitest.Visitor {
	if name == "admin" {
		return apitest.Visit(s.Client).LogIn(name, apitest.AdminPassword)
	}
	bare, _, _ := strings.Cut(name, "@")
	return apitest.Visit(s.Client).LogIn(name, bare+"-Secret-2026")
}

const dorasPage = "user?realm=campus&resolver=staff&userid=1"

func TestWhyAsksTheRealDecision(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.CloseAdminScope()
	s.Policy("desk", "admin", "updateuser", "adminuser", "kim, emil", "realm", "campus")
	s.Policy("self", "user", "updateuser, updateuser_fields=mobile")
	admin := loggedIn(s, "admin")
	for question, want := range map[string]string{
		"user=dora&field=mobile":                    "Yes, dora may change the mobile",
		"user=dora&field=password":                  "No, dora may not change the password",
		"user=anna&field=mobile":                    "flat is not editable",
		"user=nobody":                               "There is no user",
		"admin=kim&user=dora":                       "Yes, kim may edit",
		"admin=emil@campus&user=dora":               "not among --superuser-realms",
		"admin=emil&user=dora":                      "not among --superuser-realms",
		"admin=ghost&user=dora":                     "There is no administrator",
		"user=kim@helpdesk&field=password":          "Yes, kim@helpdesk may change the password",
		"admin=kim&user=kim@helpdesk&field=surname": "desk is for another realm",
	} {
		admin.Send("why?action=updateuser&" + question).Says(want)
	}
	s.OK("GET /policy/explain?scope=user&action=updateuser&user=dora&field=password").Says(`"allowed":false`, "updateuser_fields")

	kim := loggedIn(s, "kim@helpdesk")
	kim.Send("why?action=updateuser&admin=kim@helpdesk&user=dora").Says("Yes,").Lacks("Casbin")
	kim.Send("why?action=updateuser&admin=admin").Want(403, 0)
	kim.Send("why?action=updateuser&admin=kim@helpdesk&user=nobody@guests").Says("do not allow you").Lacks("no such user")
}

func TestUpdateuserWithoutUserlist(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.CloseAdminScope()
	s.Policy("desk", "admin", "updateuser", "adminuser", "kim", "realm", "campus")
	s.Policy("self", "user", "updateuser")
	kim := loggedIn(s, "kim@helpdesk")
	kim.Send("users").Says(`name="login"`)
	kim.Send("user?login=dora").Says("Reset the password", `name="field.email"`).Lacks("Ødegård", "dora@example.org")
	kim.Send("user?login=dora", "do", "details", "field.phone", "555 0100", "was.field.phone", "", "field.email", "", "was.field.email", "").Says("Saved: Phone.")
	kim.Send("bulk", "act", "export", "names", "dora").Says("do not allow you userlist").Lacks("Ødegård")
	loggedIn(s, "dora").Send("account").Says(`name="field.mobile"`, "are not shown").Lacks("Ødegård")
	s.OK("GET /user/?user=dora").Says("555 0100", "dora@example.org")
}

func TestAnAdministratorsOwnPasswordNeedsTheOldOneAndNoDenyRule(t *testing.T) {
	rules := testrig.WriteFile(t, t.TempDir(), "rules.csv", "p, admin, lee@helpdesk, *, updateuser, *, *, deny\n")
	s := apitest.Start(t, server.Config{PolicyFile: rules}).Campus()
	s.OK("POST /user/", apitest.JSON{"resolver": "desk", "user": "lee", "password": "lee-Secret-2026"})
	s.CloseAdminScope()
	change := func(name, old string) apitest.Reply {
		return loggedIn(s, name).Send("password", "do", "change", "old_password", old, "password", newPassword, "repeat", newPassword)
	}
	change("admin", apitest.AdminPassword).Want(403, 0)
	change("lee@helpdesk", "lee-Secret-2026").Want(403, 0)
	change("kim@helpdesk", "wrong").Says("not your current password")
	change("kim@helpdesk", "kim-Secret-2026").Says("Your password is changed")
}

func TestNoStaleFormReplacesANewerValueUnsaid(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.CloseAdminScope()
	s.OK("POST /user/attribute?user=dora&key=room&value=new")
	s.OK("PUT /user/roles?user=dora&roles=new")
	s.OK("PUT /user/state?user=dora&expires=2099-01-01")
	admin := loggedIn(s, "admin")
	for _, form := range [][]string{{"attribute", "value"}, {"roles", "roles"}, {"expiry", "expires"}} {
		send := func(value string) apitest.Reply {
			return admin.Send(dorasPage, "do", form[0], "key", "room", "was."+form[1], "2090-01-01", form[1], value)
		}
		send("2090-01-01").Says("Nothing was changed")
		send("2091-01-01").Want(409, 0).Says("meanwhile")
	}
	admin.Send("realms", "do", "save", "name", "guests", "resolvers", "flat", "version", "earlier").Want(409, 0).Says("meanwhile")
	admin.Send(dorasPage).Says(`name="value" value="new"`, `name="roles" value="new"`, "2099-01-01")
}

func TestAnEditorSavesOnlyWhatWasEdited(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.Policy("self", "user", "userlist, sshkeys, password_min_length=9", "realm", "campus")
	b := startBrowser(t, s.URL).open("").logIn("admin", apitest.AdminPassword).open("policy?name=self")
	s.Policy("self", "user", "userlist, apitoken, password_min_length=10", "realm", "guests")
	b.refused(409).send("#save", "description", "Mine", "action.password_min_length", "11").shows("has changed password_min_length meanwhile")
	b.send("#save").shows("is saved")
	s.OK("GET /policy/self").Says("Mine", "apitoken", `"11"`, "guests").Lacks("sshkeys", "campus")

	b.open("resolver?name=staff")
	s.OK("POST /resolver/staff", apitest.JSON{"Limit": "7", "Editable": "0"})
	b.send("#save", "set.Where", "active > 0").shows("is saved")
	s.OK("GET /resolver/staff").Says(`"Limit":"7"`, `"Editable":"0"`, "active \\u003e 0")
}

func TestANewSecretIsShownOnceAndAUserWithoutAPasswordCannotLogIn(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.OK("POST /user/", apitest.JSON{"resolver": "local", "user": "nia"})
	admin := loggedIn(s, "admin")
	admin.Send("users?q=nia@guests").Says("1 user")
	admin.Send("user?login=nia@guests").Says("No password is set yet")
	admin.Send("user?login=nia@guests", "do", "reset", "generate", "1").Says(`id="secret"`)
	admin.Send("user?login=nia@guests").Says("has to be changed").Lacks(`id="secret"`)
}

func TestAnIdleSessionEndsAndALoginReturnsToItsPage(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.Policy("idle", "webui", "logout_time=3600")
	dora := loggedIn(s, "dora")
	dora.Send("account").Says(`data-idle="3600"`)
	session, activity := dora.Cookies["realmkeep_session"], dora.Cookies["realmkeep_activity"]
	dora.Cookies["realmkeep_activity"] = loggedIn(s, "emil").Cookies["realmkeep_activity"]
	dora.Send("account", "do", "details", "field.phone", "555").Says("the form was not saved", `name="next" value="account"`)
	dora.Cookies["realmkeep_session"], dora.Cookies["realmkeep_activity"] = session, activity
	dora.Send("account").Says("session has ended")
	for next, want := range map[string]string{"password?x=1": "/console/password?x=1", "../auth": "/console/", "/\\elsewhere.invalid": "/console/"} {
		dora.Send("login")
		if got := dora.Submit("login", "username", "dora", "password", "dora-Secret-2026", "next", next).Header.Get("Location"); got != want {
			t.Errorf("next=%s leads to %s", next, got)
		}
	}
}

func TestAListIsExportedAsTextAndPickedRowsGoByTheirIDs(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.OK("PUT /user/", apitest.JSON{"resolver": "staff", "user": "dora", "surname": "=1+1"})
	admin := loggedIn(s, "admin")
	admin.Send("bulk", "act", "export", "names", "dora\n=nobody").Says("dora,Found.,dora,campus,staff,active,Dora,'=1+1", "'=nobody,")
	admin.Send("bulk", "act", "disable", "names", "dora", "csrf", "forged").Want(403, 0)

	s.OK("POST /user/", apitest.JSON{"resolver": "staff", "user": "anna"})
	hidden := regexp.MustCompile(`value="(name=anna&amp;realm=campus&amp;resolver=flat[^"]*)"`).FindStringSubmatch(admin.Send("users?q=anna").Body)
	admin.Send("bulk", "act", "disable", "pick", html.UnescapeString(hidden[1])).Says("is disabled")
	s.OK("GET /user/?state=disabled").Says(`"flat"`).Lacks(`"staff"`)
	admin.Send("user?" + html.UnescapeString(hidden[1])).Says("staff comes first in this realm")
}

func TestTheMeterRefusesWhatTheChangeWould(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.Policy("self", "user", "updateuser, password_min_length=16")
	dora := loggedIn(s, "dora")
	for password, want := range map[string]string{"xq7#kd9!zW4&": "too short", "dora@example.org": "Too easy", newPassword: "Good enough"} {
		dora.Send("strength", "password", password).Says(want)
	}
}
