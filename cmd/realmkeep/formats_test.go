package main

import (
	"database/sql"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// The folders in testdata/formats were made by the releases that brought each format. They are never made
// again or edited: a later release has to open them as they are.

var newFormat = flag.String("new-format", "", "`name` of a folder for TestMakeAFormatsFolder to add to testdata/formats")

const (
	keptPassword = "seven-herons-cross-the-weir"
	keptKey      = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g laptop"
	keptConfig   = `realmkeep: 1
resolver:
  people: {type: localresolver}
  flat: {type: passwdresolver, data: {fileName: people.passwd}}
  directory: {type: ldapresolver, data: {LDAPURI: 'ldaps://ldap.campus.example', LDAPBASE: dc=example, LOGINNAMEATTRIBUTE: uid, BINDDN: cn=service, BINDPW: bind-Secret}}
realm:
  campus: {default: true, resolver: [{name: people, priority: 1}, flat]}
policy:
  - {name: root, scope: admin, adminuser: [admin, ops], action: '*, set_custom_user_attributes=:*: *'}
  - {name: every field, scope: user, active: false, priority: 7, description: Für alle, realm: [campus], resolver: ['!flat', '*'], user: ['m.*'],
     adminrealm: [a], adminuser: [b], client: [10.0.0.0/8], edumfanode: [one], time: 'Mon-Fri: 8-18', check_all_resolvers: true,
     user_case_insensitive: true, conditions: [[userinfo, email, matches, '.*', true, condition_is_false]], action: userlist}`
)

// serveFolder runs the program on a data folder, in which a resolver's relative path starts.
func serveFolder(t *testing.T, data string) (*testrig.Process, apitest.Client) {
	t.Helper()
	address := testrig.FreeAddress(t)
	process := testrig.Start(t, address, func() *exec.Cmd {
		cmd := program(t, "serve", "--data", data, "--listen", address, "--dialects", "profiles", withAdmin)
		cmd.Dir = data
		return cmd
	})
	return process, apitest.Client{T: t, URL: "http://" + address}
}

func TestMakeAFormatsFolder(t *testing.T) {
	if *newFormat == "" {
		t.Skip("it runs only with -new-format")
	}
	data := testrig.Must(filepath.Abs(filepath.Join("testdata/formats", *newFormat)))(t)
	testrig.Check(t, os.Mkdir(data, 0o700))
	testrig.WriteFile(t, data, "people.passwd", "jonas:x:1001:100:Jonas Löfgren:/:/bin/sh\n")
	testrig.Run(t, program(t, "import", "--data", data, testrig.WriteFile(t, t.TempDir(), "config", keptConfig)))
	node, client := serveFolder(t, data)
	admin := client.Login("admin", apitest.AdminPassword)
	addAdmin := program(t, "admin", "add", "ops", "--data", data)
	addAdmin.Stdin = strings.NewReader(keptPassword)
	testrig.Run(t, addAdmin)
	admin.OK("POST /user/", apitest.JSON{"resolver": "people", "user": "Mira", "password": keptPassword,
		"givenname": "Mira", "surname": "Ørsted", "email": "mira@campus.example", "mobile": "1", "phone": "2", "description": "日本"})
	admin.OK("POST /user/attribute", apitest.JSON{"user": "jonas", "key": "city", "value": "Köln", "type": "place"})
	admin.OK("POST /user/attribute", apitest.JSON{"user": "jonas", "key": "rooms", "value": []string{"1", "2"}})
	admin.OK("POST /group/Choir")
	admin.OK("POST /group/Choir/members?users=mira,jonas")
	admin.OK("PUT /user/roles?user=mira&roles=tutor,editor")
	admin.OK("PUT /user/profile?user=jonas&locale=sv")
	admin.OK("POST /user/sshkey", apitest.JSON{"user": "jonas", "key": keptKey})
	token := admin.OK("POST /auth/token?name=ci&days=730").Token()
	admin.With("apiToken", token).OK("PUT /api/v0/synchronizations?username=jonas&type=ews&provisioning_smtpAddress=jonas@campus.example")
	testrig.WriteFile(t, data, "api-token", token)
	testrig.WriteFile(t, data, "profile.json", string(admin.OK("GET /user/profile?user=jonas").Result.Value))
	node.Stop()
	testrig.WriteFile(t, data, "export.yaml", testrig.Run(t, program(t, "export", "--with-secrets", "--data", data)))
	testrig.Run(t, program(t, "backup", "--data", data, filepath.Join(data, "backup.gz")))
}

func TestWhatAReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	folders := testrig.Must(filepath.Glob("testdata/formats/*/realmkeep.db"))(t)
	if len(folders) == 0 {
		t.Fatal("there is no folder to open")
	}
	for _, database := range folders {
		for _, how := range []string{"the folder", "its backup"} {
			t.Run(filepath.Base(filepath.Dir(database))+"/"+how, func(t *testing.T) {
				data := t.TempDir()
				testrig.Check(t, os.CopyFS(data, os.DirFS(filepath.Dir(database))))
				if how == "its backup" {
					testrig.Check(t, os.Remove(filepath.Join(data, "realmkeep.db")))
					testrig.Run(t, program(t, "restore", "--data", data, filepath.Join(data, "backup.gz")))
				}
				findsEverything(t, data)
			})
		}
	}
}

func findsEverything(t *testing.T, data string) {
	read := func(name string) string { return string(testrig.Must(os.ReadFile(filepath.Join(data, name)))(t)) }
	// No API token lasts as long as this test has to.
	db := testrig.Must(sql.Open("sqlite", filepath.Join(data, "realmkeep.db")))(t)
	testrig.Must(db.Exec(`UPDATE api_tokens SET expires = expires * 2`))(t)
	testrig.Check(t, db.Close())

	if report := testrig.Run(t, program(t, "import", "--prune", "--data", data, filepath.Join(data, "export.yaml"))); !strings.Contains(report, "0 added, 0 changed, 0 removed, 6 unchanged") {
		t.Errorf("the configuration differs from its export:\n%s", report)
	}
	_, client := serveFolder(t, data)
	client.Login("ops", keptPassword)
	client.Login("mira", keptPassword).OK("GET /user/").Lists("Mira").
		Says(`"givenname":"Mira"`, `"surname":"Ørsted"`, `"email":"mira@campus.example"`, `"mobile":"1"`, `"phone":"2"`, `"description":"日本"`)
	admin := client.As(read("api-token"))
	admin.OK("GET /auth/token").Says(`"name":"ci"`)
	admin.OK("GET /defaultrealm").Says(`"campus"`, `"name":"people","type":"localresolver","priority":1`, `"name":"flat"`)
	admin.OK("GET /policy/every field").Says("Für alle", `"priority":7`, `"active":false`, "10.0.0.0/8", "Mon-Fri: 8-18", "condition_is_false", `["!flat","*"]`)
	admin.OK("GET /user/attribute?user=jonas").Is(`{"city": "Köln", "rooms": ["1", "2"]}`)
	admin.OK("GET /group/choir").Says(`"name":"Choir"`, `"username":"Mira"`, `"username":"jonas"`)
	admin.OK("GET /user/profile?user=mira").Says(`"roles":["tutor","editor"]`)
	admin.OK("GET /user/sshkey?user=jonas").Says(keptKey)
	admin.With("apiToken", admin.Token).OK("GET /api/v0/synchronizations").Says(`"type":"ews"`, "jonas@campus.example")
	admin.OK("GET /audit/?action=POST /user/attribute").Says(`"count":2,`, `"administrator":"admin"`, `"user":"jonas"`, `"policies":"root"`)
	var was apitest.JSON
	testrig.Check(t, json.Unmarshal([]byte(read("profile.json")), &was))
	profile := apitest.Value[apitest.JSON](admin.OK("GET /user/profile?user=jonas"))
	for _, key := range []string{"uuid", "number", "locale"} {
		if profile[key] != was[key] {
			t.Errorf("%s was %v, and is %v", key, was[key], profile[key])
		}
	}
}
