package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

func TestEachExportGivesTheSameWorkingService(t *testing.T) {
	t.Parallel()
	staff, folder := testrig.NewSQLite(t), t.TempDir()
	staff.Run(t, testrig.Fixture(t, "staff.sql"))
	onThisHost := strings.NewReplacer("ldap://127.0.0.1:3890", testrig.StartSlapd(t, testrig.SlapdOptions{}).URL,
		"/srv/users/staff.db", staff.Settings["Database"],
		"/srv/users/people.passwd", testrig.WriteFile(t, folder, "passwd", testrig.Fixture(t, "people.passwd")))
	var data, first string
	for _, format := range []string{"txt", "json", "yaml"} {
		data = filepath.Join(folder, format)
		file := testrig.WriteFile(t, folder, "export", onThisHost.Replace(testrig.Fixture(t, "edumfa-export."+format)))
		got := testrig.Run(t, program(t, "import", "--data", data, file)) + testrig.Run(t, program(t, "export", "--with-secrets", "--data", data))
		if format == "txt" {
			first = got
		}
		if got != first || !strings.Contains(got, "11 added") {
			t.Fatalf("%s gives:\n%s\nand txt:\n%s", format, got, first)
		}
	}

	_, client := start(t, "serve", "--data", data, withAdmin)
	admin := client.Login("admin", apitest.AdminPassword)
	admin.OK("GET /user/?user=sam").Lists("sam sam sam")
	admin.OK("POST /user/attribute?user=dora&key=department&value=sales")
	admin.Do("POST /user/attribute?user=dora&key=department&value=other").Want(403, 303)
	client.Auth("dora@campus", "dora-Secret-2026").Want(401, 4031) // It needs --mfa-url, as the import warned.
	client.Login("dora@school").OK("GET /user/").Lists("dora")
	client.Login("kim@helpdesk").Do("GET /user/").Want(403, 303)
}

func TestADryRunOrABadFileCreatesNothing(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "data")
	good := testrig.WriteFile(t, t.TempDir(), "export", testrig.Fixture(t, "edumfa-export.yaml"))
	if printed := testrig.Run(t, program(t, "import", "--dry-run", "--data", data, good)); !strings.Contains(printed, "11 added") {
		t.Errorf("it printed:\n%s", printed)
	}
	bad := program(t, "import", "--data", data, "-")
	bad.Stdin = strings.NewReader("policy:\n- {name: strict, scope: user, action: userlist, user: ['(?<=a)b']}")
	fails(t, bad, "nothing was imported", `line 2, column 4: policy "strict"`)
	fails(t, program(t, "import", "--data", data, "--edumfa-db", "oracle://u:hunter2@h/d", good), "--edumfa-db: it must be a URL")
	if _, err := os.Stat(data); err == nil {
		t.Error("the data folder was made all the same")
	}
}
