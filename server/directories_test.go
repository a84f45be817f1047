package server_test

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

const firstPassword, secondPassword, thirdPassword = "Harbour-of-5-gulls", "Meadow-with-8-larks", "Orchard-under-6-moons"

// directory is a service whose default realm is one directory, in the resolver "dir".
type directory struct{ *apitest.Service }

func serveDirectory(t *testing.T, settings resolver.Settings) directory {
	t.Helper()
	s := apitest.Start(t, server.Config{})
	s.AddRealm("campus", "dir", "ldapresolver", settings)
	return directory{s}
}

func (d directory) create(name string) {
	d.T.Helper()
	d.OK("POST /user/", JSON{"resolver": "dir", "user": name, "password": firstPassword})
}

func TestActiveDirectoryBehindTheService(t *testing.T) {
	t.Parallel()
	samba := testrig.StartSamba(t)
	t.Run("the previous password", func(t *testing.T) { testPreviousPassword(t, samba) })
	t.Run("the primary group", func(t *testing.T) {
		d := serveDirectory(t, samba.Settings(resolver.Settings{"NESTED_GROUPS": "1"}))
		d.create("ole")
		barred := "CN=barred,CN=Users," + testrig.Suffix
		testrig.Add(t, samba.Admin, barred, "objectClass", "group", "member", "CN=Domain Users,CN=Users,"+testrig.Suffix)
		d.Login("ole", firstPassword)
		d.Policy("barred", "webui", "login_mode=disable", "conditions", condition("userinfo", "groups", "contains", barred))
		d.Auth("ole", firstPassword).Want(403, 303)
	})
	t.Run("accounts", func(t *testing.T) { testAccountsOnSamba(t, samba) })
}

func testPreviousPassword(t *testing.T, samba *testrig.Samba) {
	d, dn := serveDirectory(t, samba.Settings(nil)), "cn=nia,"+testrig.People
	d.AddRealm("other", "second", "ldapresolver", samba.Settings(resolver.Settings{"UIDTYPE": "DN", "EDITABLE": "0"}))
	d.create("nia")
	d.OK("PUT /user/", JSON{"resolver": "dir", "user": "nia", "password": secondPassword})
	testrig.Check(t, samba.Dial(t).Bind(dn, firstPassword))
	d.Restart()
	for _, name := range []string{"nia", "nia@other"} {
		d.Auth(name, firstPassword).Want(401, 4031)
		d.Login(name, secondPassword)
	}
	d.OK("GET /audit/?info=*previous*").Says(`"count":2,`)

	nia := d.Login("nia", secondPassword)
	nia.Do("PUT /user/", JSON{"old_password": firstPassword, "password": thirdPassword}).Want(403, 4031)
	nia.OK("PUT /user/", JSON{"old_password": secondPassword, "password": thirdPassword})
	d.Auth("nia", secondPassword).Want(401, 4031)
	d.Login("nia", thirdPassword)

	samba.SetPassword(t, dn, "Elsewhere-7-lanterns")
	d.Login("nia", "Elsewhere-7-lanterns")
}

func Test389BehindTheService(t *testing.T) {
	t.Parallel()
	ds := testrig.Start389(t)
	d := serveDirectory(t, ds.Settings(nil))
	ds.Configure(t, "passwordMustChange", "on", "passwordLockout", "on", "passwordMaxFailure", "2")

	d.create("nia")
	d.As(d.Auth("nia", firstPassword).Says(`"password_change_required":true`).Token()).OK("PUT /user/", JSON{"password": secondPassword})
	nia := d.As(d.Auth("nia", secondPassword).Lacks("password_change_required").Token())

	for range 2 {
		d.Auth("nia", "wrong").Want(401, 4031)
	}
	d.OK("GET /user/?user=nia").Says(`"state":"locked"`)
	nia.Do("PUT /user/", JSON{"password": thirdPassword}).Want(401, 4305)
}

func TestADomainIsDroppedWhereTheRealmIsGiven(t *testing.T) {
	s := campus(t)
	logIn := func(name, password, realm string) apitest.Reply {
		return s.As("").Do("POST /auth", JSON{"username": name, "password": password, "realm": realm})
	}
	s.OK("POST /user/", JSON{"resolver": "local", "user": "nia", "password": firstPassword})
	logIn(`CAMPUS-AD\nia`, firstPassword, "guests").Want(200, 0).Says(`"username":"nia"`)
	logIn(`CAMPUS-AD\nia@guests`, firstPassword, "").Want(401, 4031)
	s.OK(`GET /user/?realm=guests&user=CAMPUS-AD\nia`).Lists("nia")

	s.OK("POST /user/", JSON{"resolver": "local", "user": `CAMPUS-AD\nia`, "password": secondPassword})
	logIn(`CAMPUS-AD\nia`, firstPassword, "guests").Want(401, 4031)
	logIn(`CAMPUS-AD\nia`, secondPassword, "guests").Want(200, 0)
	s.OK(`GET /user/?realm=guests&user=CAMPUS-AD\nia`).Lists(`CAMPUS-AD\nia`)
}
