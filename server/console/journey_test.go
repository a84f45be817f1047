package console_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

const (
	hostile     = `<img src=x onerror=alert(1)>`
	newPassword = "seven herons cross the weir"
)

func TestAnAdministratorsDay(t *testing.T) {
	directory, s := testrig.StartSlapd(t, testrig.WithPasswordPolicy()), apitest.Start(t, server.Config{})
	b := startBrowser(t, s.URL)
	b.open("../").look("login").logIn("admin", apitest.AdminPassword).shows("Set the service up", "--superuser-realms").look("checklist")

	const test = "[value=test]"
	b.click(".steps a").look("resolvers").click(`a[href$="openldap"]`)
	b.refused(400).fill("#save", "newname", "directory").click(test).shows("LDAPURI is required").look("resolver-refused")
	if !evaluate[bool](b, `document.querySelector("[name='set.LDAPURI']").ariaInvalid == "true"`) {
		t.Error("the mistake is not beside its field")
	}
	b.fill("#save", "set.LDAPURI", strings.Replace(directory.URL, "ldap:", "ldaps:", 1), "set.LDAPBASE", testrig.People,
		"set.BINDDN", testrig.ServiceDN, "set.BINDPW", "wrong", "set.EDITABLE", "1").click(test).shows("does not speak TLS")
	b.fill("#save", "set.LDAPURI", directory.URL).click(test).shows("invalid credentials")
	b.fill("#save", "set.BINDPW", testrig.ServicePassword, "set.LDAPBASE", "ou=groups,"+testrig.Suffix).click(test).shows("nobody could log in").lacks("It works")
	b.fill("#save", "set.LDAPBASE", testrig.People).fill(".pair:last-child", "set.USERINFO.key", "fullname", "set.USERINFO.value", "cn")
	b.click(test).shows("It works", "fullname\nHana Nováková").look("resolver").send("#save").shows("The resolver directory is saved")
	b.open("").click(".steps a").send("#create", "name", "campus", "resolvers", "1").shows("campus is saved", "default").look("realms")
	b.open("resolver?name=directory").send("#save")
	s.OK("GET /audit/?action=*resolver+save").Says(`"count":2`).Lacks("campus")

	b.open("").click(`.steps a[href$="self-service"]`)
	b.refused(400).fill(".pair:nth-last-child(2)", "rule.key", "language").send("#save").shows("needs an attribute and its values")
	b.fill(".pair:nth-last-child(3)", "rule.value", "en de").send("#save", "realm", "campsu", "others", "userlsit", "updateuser_fields", "mobil", "user", "group:chior")
	b.shows(`no realm "campsu"`, `"userlsit" does nothing`, `field "mobil"`, "group:chior").look("policy-warned")
	s.OK("GET /policy/").Lacks("self-service")
	b.send("#save", "realm", "", "others", "", "updateuser_fields", "", "user", "", "realm.picked", "1")
	b.shows("Users in campus may", "set language to en or de", "change the fields password mobile phone")

	b.open("").click(`.steps a[href$="helpdesk"]`).shows("Keep me in").look("policy").send("#save").shows("root-admin", "Administrators of helpdesk may").look("policies")
	b.open("policy?template=second-factor").send("#save").shows("No MFA server").send("#save", "anyway", "1").shows("second-factor is saved")
	b.open("").lacks("Set the service up")

	b.open("why").send("#ask", "user", "hana", "action", "set_custom_user_attributes", "key", "language", "value", "fr")
	b.shows("No, hana may not set language to fr.", "self-service does not allow this value").look("why")
	b.open("groups").send("#create", "name", "choir").send("#add", "users", "hana, ivo").shows("Ivo Ito").look("group").open("groups").look("groups")
	b.open("new-user").look("new-user").send("#create", "username", hostile, "field.surname", hostile).shows(hostile)
	b.send("#new-attribute", "key", hostile, "value", hostile).look("hostile-user").open("users?q=img").look("hostile-list").click(`#results td a`)
	b.press("section:last-child summary").send("#delete", "confirm", "1").shows("The user is deleted", "Nobody matches")
	b.open("audit").shows("admin deleted "+hostile, "admin tested the resolver directory", "admin saved the policy root-admin")
	b.open("").shows("Recent refusals").look("overview")
}

// university serves a directory with a helpdesk, and with policies for it and for users.
func university(t *testing.T) (*apitest.Service, *testrig.Slapd) {
	options := testrig.WithPasswordPolicy()
	options.LDIF += crowd()
	options.Database += "\naccess to attrs=userPassword by self =wx by * break"
	directory, s := testrig.StartSlapd(t, options), apitest.Start(t, server.Config{PublicURL: "https://idm.example.org"})
	s.AddRealm("campus", "directory", "ldapresolver", directory.Settings(nil))
	s.AddRealm("helpdesk", "desk", "ldapresolver", directory.Settings(resolver.Settings{"LDAPBASE": "ou=helpdesk," + testrig.Suffix}))
	s.AddRealm("guests", "visitors", "localresolver", nil)
	s.OK("POST /user/", apitest.JSON{"resolver": "visitors", "user": "noor", "givenname": "Noor", "surname": "Haddad", "email": "noor.haddad@example.net"})
	s.OK("POST /group/choir")
	s.CloseAdminScope()
	s.Policy("desk", "admin", "userlist, updateuser, userstate, grouplist, groupwrite, auditlog, set_custom_user_attributes=:room: *",
		"adminrealm", "helpdesk", "realm", "campus, guests")
	s.Policy("self", "user", "userlist, updateuser, grouplist, auditlog, apitoken, sshkeys, set_custom_user_attributes=:language: en de")
	return s, directory
}

// crowd returns 3,000 made-up people as LDIF.
func crowd() string {
	given := strings.Fields(`Amara Bruno Clara Dmitri Elif Farid Greta Hugo Ines Jonas Keiko Luca Marta Nils Olga Pavel Rosa Samir Tessa Viktor
		Wanda Yusuf Zofia Anton Bianca Carlos Dalia Emre Freya Goran`)
	family := strings.Fields(`Abbas Berger Costa Dahl Eriksen Fischer Garcia Horvat Ivanova Jensen Kaya Lindqvist Moreau Nowak Okafor Petrov Quinn Rossi
		Sato Tanaka Ullrich Varga Weber Yilmaz Zeller Andersen Brandt Chen Dubois Engel Ferreira Gruber Hansen Iqbal Janssen Keller Lopez Meier
		Nielsen Ortiz Pohl Reyes Silva Thomsen Urban Vogel Winter Young Ziegler Arslan`)
	var ldif strings.Builder
	for i := range 3000 {
		first, last := given[i*7%len(given)], family[i/len(given)%len(family)]
		login := strings.ToLower(first + "." + last)
		if i >= len(given)*len(family) {
			other := family[(i*11+3)%len(family)]
			last, login = other+"-"+last, strings.ToLower(first+"."+other+"-"+last)
		}
		fmt.Fprintf(&ldif, "\ndn: uid=%s,%s\nobjectClass: inetOrgPerson\ncn: %[3]s %[4]s\ngivenName: %[3]s\nsn: %[4]s\nmail: %[1]s@example.org\n"+
			"telephoneNumber: +49 30 23125 %03[5]d\n", login, testrig.People, first, last, i*37%1000)
	}
	return ldif.String()
}

func TestAHelpdesksDay(t *testing.T) {
	s, directory := university(t)
	testrig.Replace(t, directory.Root(t), "uid=hana,"+testrig.People, "pwdAccountLockedTime", time.Now().UTC().Format("20060102150405Z"))
	s.OK("PUT /user/state?user=marta.dahl&state=disabled")
	b := startBrowser(t, s.URL)
	testrig.Must(chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Tokyo"}))(t)
	b.open("").logIn("kim@helpdesk", "kim-Secret-2026").send("[role=search]").shows("3007 users", "1 to 25").click("[rel=next]").shows("26 to 50")
	b.open("users?q=marta+da").shows("Marta Dahl", "disabled").open("users?q=030+23125+55").look("users").open("users?q=a&state=disabled").shows("1 user", "marta.dahl")
	b.open("users?q=haddad").shows("guests").open("users?q=0420/200001").shows("Hana Nováková")
	b.open("users").typeIn("[name=q]", "nováková han").await("1 user").click("#results td a")

	b.shows("Why they cannot log in", "has locked the account", "cn=teachers").look("user-locked").send("#unlock").shows("is unlocked", "They can log in")
	b.press("#resets summary").look("user").send("#generate").look("user-reset")
	s.As("").OK("POST /auth", apitest.JSON{"username": "hana", "password": evaluate[string](b, `document.getElementById("secret").innerText`)})
	b.press("#resets summary").send("#make-link").shows("https://idm.example.org/console/reset")

	b.click(".back a").shows("1 user").click("#results td a")
	s.OK("PUT /user/", apitest.JSON{"user": "hana", "resolver": "directory", "surname": "Svobodová", "phone": "+420 200 777"})
	b.send("#details", "field.description", "On leave").shows("Saved: Description.", "Hana Svobodová")
	s.OK("PUT /user/", apitest.JSON{"user": "hana", "resolver": "directory", "phone": "+420 200 888"})
	b.refused(409).send("#details", "field.phone", "+420 200 999").shows("meanwhile", "It is “+420 200 888” now").look("user-stale")
	b.send("#details").shows("Saved: Phone.").send("#details").shows("Nothing was changed")
	b.send("#details", "field.email", "hana at example").shows("does not look like an email address").look("user-warned")
	b.send("#details", "anyway", "1").shows("Saved: Email.")
	s.OK("GET /user/?user=hana").Says("Svobodová", "+420 200 999", "hana at example")

	b.open("users?q=ivo+ito").press("[data-all]").send("#pick").shows("ivo@campus").fill("#bulk", "names", "sam\n nobody \nlee@helpdesk", "key", "room", "value", "4.12")
	b.click("[value=attribute]").shows("It failed for 2 of 4", "room is now “4.12”", "no such user", "do not allow you").look("bulk")
	s.OK("GET /user/?attribute.room=4.12").Lists("ivo sam")
	b.fill("#bulk", "names", "sam", "group", "choir").click("[value=join]").shows("in the group choir").click("[value=unlock]").shows("neither locked nor paused")
	b.click("[value=disable]").shows("is disabled").click("[value=disable]").shows("disabled already")

	b.refused(403).open("user?login=lee@helpdesk").look("refused").click(".notice a").shows("No, kim@helpdesk may not see users for lee@helpdesk").look("why-for-oneself")
	today := time.Now().In(time.FixedZone("", 9*60*60)).Format(time.DateOnly)
	b.open("audit").send("#filter", "administrator", "kim", "from", today).shows("kim reset the password of hana@campus", "kim unlocked hana@campus", "JST")
	b.shows("kim added sam@campus to the group choir", "kim disabled ivo@campus").look("audit").click(`.log a[href*="userid"]`).shows("Details")
	b.open("audit?to=2020-01-01").shows("0 rows").refused(400).open("audit?from=2020-01-02&to=2020-01-01").look("audit-refused")

	b.open("password").send("#change", "old_password", "kim-Secret-2026", "password", newPassword, "repeat", newPassword).shows("Your password is changed")
	s.Login("kim@helpdesk", newPassword)
}

func TestAUsersDayOnAPhone(t *testing.T) {
	s, directory := university(t)
	b := startBrowser(t, s.URL)
	b.open("password").click("#language").shows("Anmelden").refused(401).logIn("hana", "wrong").shows("Passwort ist falsch").look("login-refused")
	b.press("[data-reveal]")
	if kind := evaluate[string](b, `document.querySelector("[name=password]").type`); kind != "text" {
		t.Errorf("the shown password's field has the type %s", kind)
	}
	b.logIn("hana", "hana-Secret-2026").shows("Aktuelles Passwort")
	b.typeIn("[name=password]", "password123").await("Zu leicht zu erraten").typeIn("[name=password]", " herons weir").await("beim Speichern geprüft")
	b.refused(400).send("#change", "old_password", "hana-Secret-2026", "password", "xq7#kd9!z", "repeat", "xq7#kd9!z").shows("zu kurz").look("password")
	b.send("#change", "old_password", "hana-Secret-2026", "password", newPassword, "repeat", newPassword).shows("Ihr Passwort wurde geändert")

	b.do(chromedp.EmulateViewport(390, 720))
	b.lacks("Mein Konto").press("#open-menu").click(`nav a[href$="account"]`).lacks("cn=", "7d1c0a52", "POST")
	b.send(`[data-attribute="language"]`, "value", "de").shows("language ist jetzt „de“").send("#new-token", "name", "backup script").shows("rk_").look("account")
	b.send("#details", "field.phone", "Zentrale").shows("sieht nicht wie eine Telefonnummer aus").look("account-warned")
	b.refused(400).send("#details", "field.phone", "200", "field.surname", "").shows("nicht angenommen").lacks("object class", "directory").look("account-refused")
	b.refused(403).open("users").shows("vorbehalten").look("not-for-users").refused(404).open("nothing").shows("gibt es nicht")

	s.Policy("idle", "webui", "logout_time=2")
	b.open("account").await("Ihre Sitzung ist beendet")
	s.OK("DELETE /policy/idle")
	b.look("session-ended").click("#language").logIn("hana", newPassword).shows("My account", "Change of the password")
	b.send(".who").shows("You are logged out").logIn("expired", "expired-Secret-2026").shows("has to be changed").look("password-expired")
	b.send("#change", "old_password", "expired-Secret-2026", "password", newPassword, "repeat", newPassword).shows("Please log in with it")
	directory.Stop()
	b.refused(503).logIn("hana", newPassword).shows("not available").lacks("127.0.0.1").look("outage")
}
