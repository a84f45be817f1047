package server_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

// directoryAccounts checks each change of an account with a bind that does not go through the service.
type directoryAccounts struct {
	directory
	dial func(testing.TB) *ldap.Conn
	// dnFormat has a %s for the name.
	dnFormat              string
	canDisable, canExpire bool
}

func serveAccounts(t *testing.T, settings resolver.Settings) directory {
	t.Helper()
	s := apitest.Start(t, server.Config{PublicURL: publicURL})
	s.AddRealm("campus", "dir", "ldapresolver", settings)
	s.AddRealm("mirror", "mirror", "ldapresolver", testrig.With(settings, resolver.Settings{"EDITABLE": "0"}))
	return directory{s}
}

// bind reports whether the directory lets the user in as an ordinary one.
func (d directoryAccounts) bind(name, password string) bool {
	request := ldap.NewSimpleBindRequest(fmt.Sprintf(d.dnFormat, name), password, []ldap.Control{ldap.NewControlBeheraPasswordPolicy()})
	result, err := d.dial(d.T).SimpleBind(request)
	if err != nil {
		return false
	}
	verdict, _ := ldap.FindControl(result.Controls, ldap.ControlTypeBeheraPasswordPolicy).(*ldap.ControlBeheraPasswordPolicy)
	return verdict == nil || verdict.Error < 0
}

func (d directoryAccounts) want(name, password, state string, binds bool) {
	d.T.Helper()
	d.OK("GET /user/status?user=" + name).Says(`"state":"` + state + `"`)
	if got := d.bind(name, password); got != binds {
		d.T.Errorf("the %s user's own bind gives %v", state, got)
	}
	ordinary := d.Auth(name, password)
	if got := ordinary.Status == 200 && !strings.Contains(ordinary.Body, "password_change_required"); got != (state == "active") {
		d.T.Errorf("the %s user's login gives %s", state, ordinary.Body)
	}
}

// settle gives a user a password of their own.
func (d directoryAccounts) settle(name, old, password string) {
	d.T.Helper()
	d.Login(name, old).OK("PUT /user/", JSON{"old_password": old, "password": password})
}

// lock takes a directory that allows two wrong passwords.
func (d directoryAccounts) lock(name, password string) {
	d.T.Helper()
	for range 2 {
		d.bind(name, "Wrong-guess-1")
	}
	d.want(name, password, "locked", false)
}

func (d directoryAccounts) run() {
	d.create("uma")
	d.settle("uma", firstPassword, secondPassword)

	switchTo(d.Client, "uma", JSON{"state": "disabled", "reason": "left"}).Want(200, 0)
	d.want("uma", secondPassword, "disabled", !d.canDisable)
	if d.canDisable {
		d.OK("GET /user/status?user=uma").Says(`"state_source":"store"`, `"reason":"left"`)
		switchTo(d.Client, "uma@mirror", JSON{"state": "active"}).Want(400, 904).Says("store itself")
	}
	switchTo(d.Client, "uma", JSON{"state": "active"}).Want(200, 0)
	d.want("uma", secondPassword, "active", true)

	switchTo(d.Client, "uma", JSON{"expires": "2020-01-31"}).Want(200, 0)
	d.want("uma", secondPassword, "expired", !d.canExpire)
	switchTo(d.Client, "uma", JSON{"expires": "2999-01-31T12:00:00Z"}).Want(200, 0)
	d.OK("GET /user/status?user=uma").Says(`"expires":"2999-01-31T12:00:00Z"`)
	d.want("uma", secondPassword, "active", true)

	d.lock("uma", secondPassword)
	d.OK("GET /audit/?page_size=1").Says("the account is locked")
	d.Do("POST /user/unlock?user=uma@mirror").Want(400, 904).Says("the lock stays")
	d.OK("POST /user/unlock?user=uma")
	d.bind("uma", "Wrong-guess-1") // The count has started again.
	d.want("uma", secondPassword, "active", true)

	d.OK("PUT /user/", JSON{"resolver": "dir", "user": "uma", "password": thirdPassword, "must_change": true})
	d.want("uma", thirdPassword, "must_change", false)
	d.OK("GET /user/status?user=uma").Says(`"state_source":"store"`)
	d.settle("uma", thirdPassword, "Lantern-by-4-rivers")
	d.want("uma", "Lantern-by-4-rivers", "active", true)

	d.lock("uma", "Lantern-by-4-rivers")
	resetWith(d.Client, "uma", codeOf(linkFor(d.Client, "uma")), "Pebble-on-9-beaches").Is("true")
	d.want("uma", "Pebble-on-9-beaches", "active", true)

	d.OK("POST /user/?resolver=dir&user=invited")
	resetWith(d.Client, "invited", codeOf(linkFor(d.Client, "invited")), firstPassword).Is("true")
	d.want("invited", firstPassword, "active", true)
}

func TestAccountsOnOpenLDAP(t *testing.T) {
	t.Parallel()
	slapd := testrig.StartSlapd(t, testrig.WithPasswordPolicy())
	testrig.Replace(t, slapd.Root(t), testrig.PasswordPolicyDN, "pwdMaxFailure", "2")
	dial := func(t testing.TB) *ldap.Conn {
		conn := testrig.Must(ldap.DialURL(slapd.URL))(t)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	directoryAccounts{directory: serveAccounts(t, slapd.Settings(nil)), dial: dial, dnFormat: "uid=%s," + testrig.People}.run()
}

func TestADirectoryWithoutAFlagLeavesMustChangeToTheService(t *testing.T) {
	t.Parallel()
	d := serveDirectory(t, testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(nil))
	d.OK("PUT /user/", JSON{"resolver": "dir", "user": "hana", "password": firstPassword, "must_change": true})
	d.OK("GET /user/status?user=hana").Says(`"state":"must_change","state_source":"service"`)
	d.Login("hana", firstPassword).OK("PUT /user/", JSON{"password": secondPassword})
	d.Auth("hana", secondPassword).Want(200, 0).Lacks("password_change_required")
}

func TestAccountsOn389(t *testing.T) {
	t.Parallel()
	ds := testrig.Start389(t)
	d := serveAccounts(t, ds.Settings(nil))
	ds.Configure(t, "passwordMustChange", "on", "passwordLockout", "on", "passwordMaxFailure", "2")
	directoryAccounts{directory: d, dial: ds.Dial, dnFormat: "uid=%s," + testrig.People, canDisable: true}.run()
}

func testAccountsOnSamba(t *testing.T, samba *testrig.Samba) {
	testrig.Replace(t, samba.Admin, testrig.Suffix, "lockoutThreshold", "2")
	d := serveAccounts(t, samba.Settings(nil))
	directoryAccounts{directory: d, dial: samba.Dial, dnFormat: "cn=%s," + testrig.People, canDisable: true, canExpire: true}.run()

	// A superuser realm that leaves out who is disabled would have its administrator back.
	switchTo(d.Client, "uma", JSON{"state": "disabled"}).Want(200, 0)
	enabledAdmins := "(&(sAMAccountName=uma)(!(userAccountControl:1.2.840.113556.1.4.803:=2)))"
	d.AddResolver("admins", "ldapresolver", samba.Settings(resolver.Settings{"LDAPSEARCHFILTER": enabledAdmins}))
	d.AddResolver("desk", "localresolver", nil)
	d.OK("POST /realm/helpdesk?resolvers=admins,desk")
	d.OK("POST /user/?resolver=desk&user=kim&password=kim-Secret-2026")
	d.CloseAdminScope()
	d.Policy("desk", "admin", "updateuser, userstate", "adminuser", "kim", "realm", "campus")
	kim := d.Login("kim@helpdesk")
	switchTo(kim, "uma", JSON{"state": "active"}).Want(403, 303)
	kim.Do("PUT /user/?resolver=dir&user=uma&password="+secondPassword).Want(403, 303)
	switchTo(kim, "invited", JSON{"state": "disabled"}).Want(200, 0)
}
