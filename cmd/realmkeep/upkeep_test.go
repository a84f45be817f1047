package main

import (
	"crypto/tls"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

func TestChangedFilesAreServedWithoutARestart(t *testing.T) {
	t.Parallel()
	folder, ldaps, metrics := t.TempDir(), testrig.FreeAddress(t), testrig.FreeAddress(t)
	renew := func() (authority string) {
		certificate := testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{Hosts: []string{"127.0.0.1"}})
		testrig.Check(t, errors.Join(os.Rename(certificate.CertFile, folder+"/cert"), os.Rename(certificate.KeyFile, folder+"/key")))
		return certificate.CAFile
	}
	renew()
	node, _ := start(t, "serve", "--data", t.TempDir(), "--tls-cert", folder+"/cert", "--tls-key", folder+"/key", "--ldaps-listen", ldaps, "--metrics-listen", metrics)
	roots := testrig.Must(certs.Roots(renew()))(t)
	isServed := func() bool {
		return !slices.ContainsFunc([]string{node.Address, ldaps}, func(address string) bool {
			conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: roots})
			return err != nil || conn.Close() != nil
		})
	}
	testrig.Eventually(t, "both doors serve the new certificate", isServed)

	testrig.WriteFile(t, folder, "key", "half of a key")
	testrig.Check(t, syscall.Kill(node.PID(), syscall.SIGHUP))
	testrig.Eventually(t, "the node says that it refuses the key", func() bool {
		scraped := apitest.Client{T: t, URL: "http://" + metrics}.OK("GET /metrics")
		return strings.Contains(scraped.Body, `realmkeep_file_refused{flag="tls-cert"} 1`) && strings.Contains(node.Log(), "SIGHUP")
	})
	if !isServed() {
		t.Error("the last good certificate is not served")
	}

	expired := testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{Hosts: []string{"127.0.0.1"}, Expired: true})
	testrig.Check(t, errors.Join(os.Rename(expired.CertFile, folder+"/cert"), os.Rename(expired.KeyFile, folder+"/key")))
	testrig.Eventually(t, "the node refuses a certificate that has expired", func() bool { return strings.Contains(node.Log(), "has expired") })
	if !isServed() {
		t.Error("it has replaced a valid one")
	}
}

func TestAnIssuerIsTrustedOnlyWhileTheFileSaysSo(t *testing.T) {
	t.Parallel()
	const key = "a shared secret of 32 characters"
	folder := t.TempDir()
	_, client := start(t, "serve", "--data", t.TempDir(), "--trusted-jwt", testrig.WriteFile(t, folder, "issuers", "[]"))
	claims := jwt.MapClaims{"username": "admin", "realm": "", "role": "admin", "exp": time.Now().Add(time.Hour).Unix()}
	client.Token = testrig.Must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(key)))(t)
	becomes := func(issuers string, status int) {
		testrig.WriteFile(t, folder, "issuers", issuers)
		testrig.Eventually(t, "the service follows", func() bool { return client.Do("GET /realm/").Status == status })
	}
	becomes(`[{algorithm: HS256, key: `+key+`, roles: [admin], realms: [""]}]`, 200)
	becomes("[]", 401)
}

func TestTheAuditFileHasEachRowThatWasCommitted(t *testing.T) {
	t.Parallel()
	data, file := "REALMKEEP_DATA="+t.TempDir(), filepath.Join(t.TempDir(), "audit.jsonl")
	_, client := start(t, "serve", data, "--audit-log", file, withAdmin)
	admin := client.Login("admin", apitest.AdminPassword)
	client.Auth("two\nlines", "wrong")
	admin.Do("POST /policy/trap?scope=admin&action=userlist").Want(400, 302)
	testrig.Check(t, os.Rename(file, file+".1"))
	testrig.Run(t, program(t, "token", "create", "admin", data, "--audit-log", file))

	var lines []string
	for _, name := range []string{file + ".1", file} {
		lines = slices.AppendSeq(lines, strings.Lines(string(testrig.Must(os.ReadFile(name))(t))))
	}
	stored := apitest.Value[struct{ AuditData []audit.Entry }](admin.OK("GET /audit/?sortorder=asc")).AuditData
	var written []audit.Entry
	testrig.Check(t, json.Unmarshal([]byte("["+strings.Join(lines, ",")+"]"), &written))
	if len(stored) < 4 || !slices.Equal(written, stored) {
		t.Errorf("the file has\n%v\nand the database\n%v", written, stored)
	}
}

func TestABackupRestoresAfterTheSecretIsRotated(t *testing.T) {
	t.Parallel()
	const next = "fedcba9876543210fedcba9876543210"
	for _, isInFile := range []bool{true, false} {
		data, restored, backup := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "backup.gz")
		testrig.Run(t, program(t, "import", "--data", data, testrig.WriteFile(t, t.TempDir(), "config", keptConfig)))
		old := strings.TrimSpace(string(testrig.Must(os.ReadFile(filepath.Join(data, "secret.key")))(t)))
		key, flag := old, "REALMKEEP_SECRET="
		for _, secrets := range []string{next + "," + old, next} {
			if isInFile {
				key = secrets
			} else {
				flag = "REALMKEEP_SECRET=" + secrets
			}
			testrig.WriteFile(t, data, "secret.key", key)
			node, _ := start(t, "serve", "--data", data, flag)
			node.Stop()
		}
		if said := testrig.Run(t, program(t, "backup", "--data", data, backup)); strings.Contains(said, "Warning") == isInFile {
			t.Errorf("the backup said:\n%s", said)
		}
		testrig.WriteFile(t, restored, "secret.key", key)
		if said := testrig.Run(t, program(t, "restore", "--data", restored, backup, flag)); !strings.Contains(said, "stall") {
			t.Errorf("the restore said:\n%s", said)
		}
		testrig.Run(t, program(t, "export", "--data", restored, "--secret", next))
	}
}

// buildRelease builds the program as a commit of this repository has it.
func buildRelease(t *testing.T, commit string) string {
	t.Helper()
	folder := t.TempDir()
	if output, err := exec.Command("git", "-C", "../..", "archive", "--output", folder+"/source.tar", commit).CombinedOutput(); err != nil {
		t.Skipf("this checkout lacks the release %s: %s", commit, output)
	}
	testrig.Run(t, exec.Command("tar", "-C", folder, "-xf", folder+"/source.tar"))
	testrig.Run(t, exec.Command("go", "build", "-C", folder, "-buildvcs=false", "-o", "realmkeep", "./cmd/realmkeep"))
	return filepath.Join(folder, "realmkeep")
}

func TestARollingUpgradeFromTheFirstRelease(t *testing.T) {
	released, address := buildRelease(t, "914b2d1"), testrig.FreeAddress(t)
	settings := []string{"REALMKEEP_DATABASE_URL=" + testrig.StartPostgres(t).URL, "REALMKEEP_DRAIN_TIME=0", "REALMKEEP_LOG_LEVEL=warn", withSecret, withAdmin}
	oldNode := func() *exec.Cmd {
		cmd := exec.Command(released, "serve", "--listen", address)
		cmd.Env = settings
		return cmd
	}
	process := testrig.Start(t, address, oldNode)
	old := apitest.Client{T: t, URL: "http://" + address}.Login("admin", apitest.AdminPassword)
	setUpLoad(old)
	onOld := startLoad(old)
	onOld.progress(20)
	testrig.Run(t, program(t, append(settings, "migrate")...))
	_, current := start(t, append(settings, "serve")...)
	onOld.progress(40)
	if onOld.stop(); len(onOld.failures) > 0 {
		t.Errorf("%d requests failed on the old node, such as %s", len(onOld.failures), onOld.failures[0])
	}
	current.OK("GET /healthz/readyz")
	onOld.verify(t, current)

	admin := current.Login("admin", apitest.AdminPassword)
	admin.OK("POST /user/attribute?user=u1&key=new&value=1")
	old.As(admin.Token).OK("GET /user/attribute?user=u1&key=new").Is(`"1"`)
	admin.OK("DELETE /auth")
	old.OK("GET /healthz/readyz")
	old.As(admin.Token).Do("GET /realm/").Want(401, 4305)
	process.Stop()
	fails(t, oldNode(), "newer")
}
