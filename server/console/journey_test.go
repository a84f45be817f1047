package console_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

const (
	hostile     = `<img src=x onerror=alert(1)>`
	newPassword = "seven herons cross the weir"
)

func TestFromAnEmptyServiceToAChangedPassword(t *testing.T) {
	directory, s := testrig.StartSlapd(t, testrig.WithPasswordPolicy()), apitest.Start(t, server.Config{})
	b := startBrowser(t, s.URL)
	b.open("../").look("login").send("main form", "username", "admin", "password", apitest.AdminPassword).shows("Set the service up").look("guide")

	b.click(".steps a").look("resolvers").click(`a[href$="openldap"]`)
	b.fill("#save", "newname", "directory", "set.LDAPURI", directory.URL, "set.LDAPBASE", testrig.People,
		"set.BINDDN", testrig.ServiceDN, "set.BINDPW", "wrong", "set.EDITABLE", "1").click("[name=test]").shows("invalid credentials")
	b.fill("#save", "set.BINDPW", testrig.ServicePassword).click("[name=test]").shows("It works", "hana").look("resolver").send("#save").shows("directory")
	b.open("").click(".steps a").send("#create", "name", "campus", "resolvers", "1").shows("campus", "default").look("realms")

	b.open("policy?scope=user").refused().send("#save", "newname", "self-service", "others", "*", "action.set_custom_user_attributes", "red").shows("has no value")
	b.fill("#save", "action.set_custom_user_attributes", ":language: en de :room: *").look("policy").send("#save").shows("self-service")
	b.open("policy?scope=admin").send("#save", "newname", "root", "others", "*", "adminuser", "admin",
		"action.set_custom_user_attributes", ":*: *", "action.delete_custom_user_attributes", "*").look("policies")
	b.open("why").send("#ask", "user", "hana", "action", "set_custom_user_attributes", "key", "language", "value", "fr").
		shows("Refused", "value does not match").look("why")

	b.open("users").shows("jürgen").look("users").do(chromedp.SendKeys("[name=q]", "han"))
	testrig.Eventually(t, "the list narrows", func() bool { return !strings.Contains(b.text(), "jürgen") })
	b.click("#results td a").send("#new-attribute", "key", "room", "value", "4.12").shows("Done").send("#details", "field.phone", "+420 200 002")
	b.open("groups").send("#create", "name", "choir").send("#add", "users", "hana, ivo").shows("ivo").look("group").open("groups").look("groups")
	b.open("users?q=hana").click("#results td a").send("#roles", "roles", "alto").send("#unlock").shows("choir").look("user")
	s.OK("GET /user/?realm=campus&user=hana").Says(`"room":"4.12"`, "+420 200 002", `"mobile":["+420 600 001","+420 600 002"]`)

	b.open("new-user").look("new-user").send("#create", "username", hostile, "field.surname", hostile).shows(hostile)
	b.send("#new-attribute", "key", hostile, "value", hostile).look("hostile").open("users").shows(hostile).look("hostile").click(`#results tr:last-child td a`)
	b.do(chromedp.Click("section:last-child summary"))
	b.send("#delete", "confirm", "1").open("audit").shows(hostile).look("audit").open("").shows("Recent refusals").look("overview")
	s.OK("GET /user/?surname=*img*").Lists("")

	b.send(".who").send("main form", "username", "hana", "password", "hana-Secret-2026").shows("My account", "choir")
	b.send(`[data-attribute="language"]`, "value", "de").send("#new-token", "name", "backup script").shows("rk_").look("account")
	b.open("password").do(chromedp.SendKeys("[name=password]", "password123"))
	testrig.Eventually(t, "the verdict shows", func() bool { return strings.Contains(b.text(), "Too easy to guess") })
	b.refused().send("#change", "old_password", "hana-Secret-2026", "password", "xq7#kd9!z", "repeat", "xq7#kd9!z").shows("too short").look("password")
	b.send("#change", "old_password", "hana-Secret-2026", "password", newPassword, "repeat", newPassword).shows("Your password is changed")
	b.send(".who").send("main form", "username", "hana", "password", newPassword).shows("My account")
	s.OK("GET /user/attribute?user=hana&key=language").Is(`"de"`)

	b.send(".who").send("main form", "username", "expired", "password", "expired-Secret-2026").shows("has expired")
	b.send("#change", "old_password", "expired-Secret-2026", "password", newPassword, "repeat", newPassword).shows("Please log in with it")
}
