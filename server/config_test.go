package server_test

import (
	"database/sql"
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestSecretsAreEncryptedAndStayWithTheirServer(t *testing.T) {
	s := campus(t)
	ldap := (&testrig.Slapd{URL: "ldaps://127.0.0.1:1, ldaps://127.0.0.1:2"}).Settings(nil)
	s.AddResolver("dir", "ldapresolver", ldap)
	s.AddResolver("db", "sqlresolver", testrig.With(apitest.StaffSettings,
		resolver.Settings{"Driver": "postgres", "Server": "127.0.0.1", "Port": "1", "Database": "d", "Password": testrig.ServicePassword}))
	s.Restart()
	for _, file := range testrig.Must(filepath.Glob(s.Config.DataDir + "/*"))(t) {
		if strings.Contains(string(testrig.Must(os.ReadFile(file))(t)), testrig.ServicePassword) || testrig.Must(os.Stat(file))(t).Mode().Perm() != 0o600 {
			t.Errorf("%s has the secret in clear, or others can read it", file)
		}
	}
	s.OK("GET /resolver/").Says("__CENSORED__").Lacks(testrig.ServicePassword)
	s.OK("POST /resolver/dir", JSON{"LDAPURI": "ldaps://127.0.0.1:2", "note": true})
	s.OK("GET /resolver/dir").Says(`"note":"True"`, "LDAPBASE")
	s.Do("POST /resolver/dir", JSON{"LDAPURI": "ldap://127.0.0.1:2"}).Want(400, 905)
	s.Do("POST /resolver/db", JSON{"Port": 2, "Password": "__CENSORED__"}).Want(400, 905)
	s.Do("POST /resolver/test", JSON{"resolver": "db", "conParams": "host=127.0.0.2"}).Want(400, 905)
	s.Do("POST /resolver/new", testrig.With(ldap, resolver.Settings{"type": "ldapresolver", "BINDPW": "__CENSORED__"})).Want(400, 905)
	s.Do("POST /resolver/staff", JSON{"Database": filepath.Join(s.Config.DataDir, "realmkeep.db")}).Want(400, 905)
}

func TestAWrongSecretIsRefusedAndARotationIsNot(t *testing.T) {
	const old, next = "the old secret, 0123456789", "the next secret, 0123456789"
	s := campus(t, server.Config{Secrets: []string{old}})
	for _, secrets := range [][]string{nil, {next}} {
		config := s.Config
		config.Secrets = secrets
		if _, err := server.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), "secret is not the one") {
			t.Errorf("with %q: %v", secrets, err)
		}
	}
	s.Config.Secrets = []string{next, old}
	s.Restart()
	s.OK("GET /realm/")
	rotated := s.Login("admin", apitest.AdminPassword)
	s.Config.Secrets = []string{next}
	s.Restart()
	s.Do("GET /realm/").Want(401, 4304)
	rotated.OK("GET /user/?user=dora").Lists("dora")
}

func TestATypoLeavesTheConfigurationAlone(t *testing.T) {
	s := campus(t)
	s.OK("POST /realm/campus", JSON{"resolvers": "stafff"}).Is(`{"added": [], "failed": ["stafff"]}`)
	s.Do("POST /realm/campus", JSON{"resolvers": "flat", "priority": JSON{"flat": 1}}).Want(400, 905)
	s.Do("POST /resolver/staff", JSON{"password": "new"}).Want(400, 905).Says("Password")
	s.Login("dora").Do("PUT /user/", JSON{"old_password": "dora-Secret-2026", "new_password": newPassword}).Want(400, 905)
}

func TestALocalResolverWithUsersIsNotDeleted(t *testing.T) {
	s := campus(t)
	s.OK("DELETE /realm/helpdesk")
	s.Do("DELETE /resolver/desk").Want(400, 302)
	s.OK("DELETE /user/desk/kim")
	s.OK("DELETE /resolver/desk")
}

func TestARealmsAdministratorSeesOnlyThatRealm(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.Policy("desk", "admin", "*", "adminuser", "kim", "realm", "guests")
	s.OK("POST /user/", JSON{"resolver": "local", "user": "seen"})
	s.OK("POST /user/", JSON{"resolver": "local", "user": "boss"})
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "hidden"})
	kim := s.Login("kim@helpdesk")
	kim.OK("GET /resolver/").Says(`"local"`).Lacks("staff")
	kim.OK("GET /audit/").Says("seen", "boss").Lacks("hidden", "POST /policy")
	kim.OK("GET /audit/all.csv").Says("seen").Lacks("hidden")
	kim.Do("POST /realm/guests", JSON{"resolvers": "staff"}).Want(403, 303)
	s.Policy("desk", "admin", "*", "user", "*, !boss")
	kim.OK("GET /audit/").Says("seen", `"count":1,`).Lacks("boss")
}

func TestPolicyEditsKeepWhatIsNotSentAndLockNobodyOut(t *testing.T) {
	s := campus(t)
	s.Policy("p", "user", "userlist", "realm", "campus", "active", false, "priority", 7)
	s.Policy("p", "user", "updateuser")
	s.OK("GET /policy/p").Says(`"realm":["campus"]`, `"active":false`, `"priority":7`, `{"updateuser":true}`)
	for _, bad := range []JSON{{"time": "always"}, {"conditions": [][]any{{"token", "a", "equals", "b", true}}}, {"conditions": "x"},
		{"action": "set_custom_user_attributes=sales"}, {"action": "userlist=false"}, {"active": "maybe"}, {"user": "a)|(b"}, {"user": "*, !a{1,2}"}, {"action": JSON{"userlist": 1}}} {
		s.Do("POST /policy/p?scope=user&action=userlist", bad).Want(400, 905)
	}
	s.Policy("p", "user", `updateuser, set_custom_user_attributes=:a: b\,c`)
	read := s.OK("GET /policy/p").Says(`":a: b,c"`)
	s.OK("POST /policy/p", apitest.Value[[]JSON](read)[0])
	s.OK("GET /policy/p").Is(string(read.Result.Value))
	s.Policy("foreign", "authorization", "tokentype=totp", "conditions", condition("tokeninfo", "a", "equals", "b"))

	s.Do("POST /policy/first", JSON{"scope": "admin", "action": "userlist"}).Want(400, 302)
	s.CloseAdminScope()
	s.Policy("other", "admin", "userlist")
	s.Do("POST /policy/disable/root").Want(400, 302)
	s.Do("DELETE /policy/root").Want(400, 302)
	s.OK("DELETE /policy/root?force=1")
	s.Do("GET /policy/").Want(403, 303)
}

func TestExplain(t *testing.T) {
	s := campus(t)
	s.Policy("grant", "user", "set_custom_user_attributes=:city: Oslo :room: *", "conditions", condition("userinfo", "dept", "in", "registry, law"))
	s.Policy("far", "user", "set_custom_user_attributes=:city: *", "realm", "guests")
	const ask = "GET /policy/explain?scope=user&realm=campus&action=set_custom_user_attributes&key=city"
	s.OK(ask+"&user=dora&value=Oslo").Says(`"allowed":true`, `"rule":{"policy":"grant"`, `"others":[{"policy":"far","field":"realm"}]`)
	s.OK(ask+"&user=dora&value=Rome").Says(`"allowed":false`, `{"policy":"grant","field":"value"}`)
	s.OK(ask+"&user=emil&value=Oslo").Says(`"allowed":false`, `{"policy":"grant","field":"conditions"}`)
	s.OK(ask+"&user=anna&value=Oslo").Says(`"allowed":false`, "is missing")
	s.OK("GET /policy/explain?scope=admin&action=userlist&adminuser=kim@helpdesk").Says(`"allowed":true`, "no active policy")
}

func TestThePolicyFile(t *testing.T) {
	const rules = "g, kim@helpdesk, role:desk\np, admin, role:desk, campus, set_custom_user_attributes, urn:mace:*, *, allow\n" +
		"p, admin, admin, *, *, *, *, allow\np, admin, *, campus, deleteuser, *, *, deny\n"
	path := testrig.WriteFile(t, t.TempDir(), "rules.csv", rules)
	s := campus(t, server.Config{PolicyFile: path})
	s.OK("POST /realm/second", JSON{"resolvers": "staff"})
	kim := s.Login("kim@helpdesk")
	kim.OK("POST /user/attribute", JSON{"user": "dora", "key": "urn:mace:mail", "value": "x"})
	kim.Do("POST /user/attribute", JSON{"user": "dora", "key": "urn:other", "value": "x"}).Want(403, 303)
	s.Do("DELETE /user/staff/dora?realm=second").Want(403, 303)
	s.OK("GET /policy/explain?scope=admin&action=deleteuser&adminuser=admin&realm=campus").Says("denied by rules.csv:4")

	testrig.Check(t, os.WriteFile(path, []byte("p, admin, broken\n"), 0o600))
	testrig.Eventually(t, "the fault is logged", func() bool { return strings.Contains(s.Log(), "rules.csv:1") })
	s.Do("DELETE /user/staff/dora").Want(403, 303)
	testrig.Check(t, os.WriteFile(path, []byte("# none\n"), 0o600))
	testrig.Eventually(t, "the new rules hold", func() bool { return s.Do("DELETE /user/staff/dora").Status == 200 })
}

func TestTheAuditLog(t *testing.T) {
	s := campus(t)
	s.Auth("=cmd()\n;@x", "wrong").Want(401, 4031)
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "pia", "password": "pia-Secret-2026"})
	pia := s.Login("pia")
	pia.Do("GET /policy/").Want(401, 4306)
	pia.OK("GET /user/")
	pia.OK("GET /audit/?user=dora&page_size=2&shoe=1").Says(`"count":3,`, `"next":2`, `"action":"GET /policy/","success":0,"user":"pia","realm":"campus"`).Lacks("cmd")
	s.OK("DELETE /user/staff/pia")
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "pia", "password": "pia-Secret-2026"})
	s.Login("pia").OK("GET /audit/").Says(`"count":2,`)

	rows := testrig.Must(csv.NewReader(strings.NewReader(s.OK("GET /audit/log.csv?user=*cmd*").Body)).ReadAll())(t)
	if len(rows) != 2 || rows[0][4] != "user" || rows[1][4] != "'=cmd()\n;'@x" {
		t.Errorf("the file has %q", rows)
	}
}

func TestAChangeAndItsAuditRowAreOneTransaction(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	db := testrig.Must(sql.Open("sqlite", filepath.Join(s.Config.DataDir, "realmkeep.db")))(t)
	defer db.Close()
	testrig.Must(db.Exec(`CREATE TRIGGER full BEFORE INSERT ON audit BEGIN SELECT RAISE(ABORT, 'disk full'); END`))(t)
	for change, read := range map[string]string{
		"POST /user/?resolver=local&user=lost":            "GET /user/",
		"PUT /user/?resolver=desk&user=kim&email=lost":    "GET /user/",
		"POST /user/attribute?user=dora&key=lost&value=1": "GET /user/?realm=campus",
		"POST /realm/lost?resolvers=flat":                 "GET /realm/",
		"POST /policy/lost?scope=user&action=userlist":    "GET /policy/",
	} {
		s.Do(change).Want(503, 903).Lacks("disk full")
		s.OK(read).Lacks("lost")
	}
}
