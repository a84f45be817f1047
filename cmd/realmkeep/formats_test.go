package main

import (
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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
func serveFolder(t *testing.T, data string, storage ...string) (*testrig.Process, apitest.Client) {
	t.Helper()
	address := testrig.FreeAddress(t)
	process := testrig.Start(t, address, func() *exec.Cmd {
		cmd := program(t, append(storage, "serve", "--listen", address, "--dialects", "profiles", "--drain-time", "0", "--public-url", "https://id.example", withAdmin)...)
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
	node, client := serveFolder(t, data, "REALMKEEP_DATA="+data)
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
	admin.OK("POST /user/?resolver=people&user=nia")
	admin.OK("PUT /user/state?user=nia&state=disabled&expires=2099-01-01&reason=left")
	client.Login("mira", keptPassword)
	testrig.WriteFile(t, data, "status.json", string(admin.OK("GET /user/status?user=nia").Result.Value))
	testrig.WriteFile(t, data, "last-login.json", string(admin.OK("GET /user/status?user=mira").Result.Value))
	node.Stop()
	testrig.WriteFile(t, data, "export.yaml", testrig.Run(t, program(t, "export", "--with-secrets", "--data", data)))
	testrig.Run(t, program(t, "backup", "--data", data, filepath.Join(data, "backup.gz")))
}

func TestWhatAReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	databases := testrig.Must(filepath.Glob("testdata/formats/*/realmkeep.db"))(t)
	if len(databases) == 0 {
		t.Fatal("there is no folder to open")
	}
	for _, database := range databases {
		for _, how := range []string{"the folder", "its backup", "its tables in PostgreSQL", "its backup in PostgreSQL"} {
			t.Run(filepath.Base(filepath.Dir(database))+"/"+how, func(t *testing.T) {
				data := t.TempDir()
				testrig.Check(t, os.CopyFS(data, os.DirFS(filepath.Dir(database))))
				db, storage := openAs(t, how, data)
				// No API token lasts as long as this test has to.
				testrig.Must(db.Exec(`UPDATE api_tokens SET expires = expires * 2`))(t)
				findsEverything(t, data, storage)
			})
		}
	}
}

// openAs returns the database that the folder's data is in, and the settings that name it.
func openAs(t *testing.T, how, data string) (db *sql.DB, storage []string) {
	file := filepath.Join(data, "realmkeep.db")
	db = testrig.Must(sql.Open("sqlite", file))(t)
	t.Cleanup(func() { db.Close() })
	storage = []string{"REALMKEEP_DATA=" + data}
	if strings.HasSuffix(how, "PostgreSQL") {
		postgres := testrig.StartPostgres(t)
		if strings.HasPrefix(how, "its tables") {
			copyTables(t, db, postgres)
		}
		db, storage = postgres.DB, []string{"REALMKEEP_DATABASE_URL=" + postgres.URL, "REALMKEEP_SECRET_FILE=" + filepath.Join(data, "secret.key")}
	}
	if strings.HasPrefix(how, "its backup") {
		testrig.Check(t, os.Remove(file))
		testrig.Run(t, program(t, append(storage, "restore", filepath.Join(data, "backup.gz"))...))
	}
	return db, storage
}

// copyTables makes the database that the folder's release would have had on PostgreSQL.
func copyTables(t *testing.T, from *sql.DB, to *testrig.Database) {
	var version int
	testrig.Check(t, from.QueryRow(`SELECT MAX(version_id) FROM schema_versions`).Scan(&version))
	to.Run(t, `CREATE TABLE schema_versions (id SERIAL PRIMARY KEY, version_id BIGINT NOT NULL, is_applied BOOLEAN NOT NULL, tstamp TIMESTAMP DEFAULT now())`)
	to.Run(t, `INSERT INTO schema_versions (version_id, is_applied) SELECT generate_series(0, $1::int), true`, version)
	var script strings.Builder
	for _, migration := range testrig.Must(filepath.Glob("../../internal/store/migrations/*.sql"))(t)[:version] {
		script.Write(regexp.MustCompile(`(?s)-- Only SQLite.*-- Only PostgreSQL`).ReplaceAll(testrig.Must(os.ReadFile(migration))(t), []byte("--")))
	}
	to.Run(t, strings.ReplaceAll(script.String(), "{{id}}", "BIGINT GENERATED BY DEFAULT AS IDENTITY (START 1000) PRIMARY KEY"))
	for _, table := range regexp.MustCompile(`CREATE TABLE (\w+)`).FindAllStringSubmatch(script.String(), -1) {
		if table[1] != "touched" { // Its triggers fill it.
			to.Run(t, `DELETE FROM `+table[1]) // A migration may have put a row there.
			copyRows(t, from, to, table[1])
		}
	}
}

func copyRows(t *testing.T, from *sql.DB, to *testrig.Database, table string) {
	rows, err := from.Query(`SELECT * FROM ` + table)
	testrig.Check(t, err)
	defer rows.Close()
	count := len(testrig.Must(rows.Columns())(t))
	row, targets, marks := make([]any, count), make([]any, count), make([]string, count)
	for i := range row {
		targets[i], marks[i] = &row[i], fmt.Sprint("$", i+1)
	}
	for rows.Next() {
		testrig.Check(t, rows.Scan(targets...))
		to.Run(t, `INSERT INTO `+table+` VALUES (`+strings.Join(marks, ", ")+`)`, row...)
	}
	testrig.Check(t, rows.Err())
}

func TestABackupCarriesAccounts(t *testing.T) {
	t.Parallel()
	data, file := t.TempDir(), filepath.Join(t.TempDir(), "backup.gz")
	_, client := serveFolder(t, data, "REALMKEEP_DATA="+data, withSecret)
	admin := client.Login("admin", apitest.AdminPassword)
	admin.AddRealm("campus", "people", "localresolver", nil)
	admin.OK("POST /user/?resolver=people&user=jonas&password=" + keptPassword)
	admin.OK("POST /user/?resolver=people&user=mira")
	client.Login("jonas", keptPassword)
	admin.OK("PUT /user/state?user=jonas&state=disabled&expires=2099-01-01&reason=left")
	status := admin.OK("GET /user/status?user=jonas").Result.Value
	_, link, _ := strings.Cut(apitest.Value[struct{ URL string }](admin.OK("POST /user/resetlink?user=mira")).URL, "code=")
	testrig.Run(t, program(t, "backup", "--data", data, file))

	storage := []string{"REALMKEEP_DATABASE_URL=" + testrig.StartPostgres(t).URL, withSecret}
	testrig.Run(t, program(t, append(storage, "restore", file)...))
	_, client = serveFolder(t, data, storage...)
	client.Login("admin", apitest.AdminPassword).OK("GET /user/status?user=jonas").Is(string(status))
	client.OK("POST /recover/reset?user=mira&realm=campus&password=" + keptPassword + "&recoverycode=" + link).Is("true")
}

func findsEverything(t *testing.T, data string, storage []string) {
	read := func(name string) string { return string(testrig.Must(os.ReadFile(filepath.Join(data, name)))(t)) }

	if report := testrig.Run(t, program(t, append(storage, "import", "--prune", filepath.Join(data, "export.yaml"))...)); !strings.Contains(report, "0 added, 0 changed, 0 removed, 6 unchanged") {
		t.Errorf("the configuration differs from its export:\n%s", report)
	}
	_, client := serveFolder(t, data, storage...)
	ops := client.Login("ops", keptPassword)
	if _, err := os.Stat(filepath.Join(data, "status.json")); err == nil { // Format 1 has no accounts.
		ops.OK("GET /user/status?user=nia").Is(read("status.json"))
		ops.OK("GET /user/status?user=mira").Is(read("last-login.json"))
	}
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
