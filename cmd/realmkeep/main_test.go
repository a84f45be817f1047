package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// TestMain lets the test binary stand in for the program, so that tests run it as a process of its own.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_REALMKEEP") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// program runs realmkeep in an empty folder. Arguments of the form REALMKEEP_X=y go into its environment.
func program(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(testrig.Must(os.Executable())(t))
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "RUN_AS_REALMKEEP=1")
	for _, arg := range args {
		if strings.HasPrefix(arg, "REALMKEEP_") {
			cmd.Env = append(cmd.Env, arg)
		} else {
			cmd.Args = append(cmd.Args, arg)
		}
	}
	return cmd
}

func start(t *testing.T, args ...string) (*testrig.Process, apitest.Client) {
	t.Helper()
	address := testrig.FreeAddress(t)
	process := testrig.Start(t, address, func() *exec.Cmd { return program(t, append(args, "--listen", address)...) })
	return process, apitest.Client{T: t, URL: "http://" + address}
}

// fails runs a command that must fail, and checks what it says.
func fails(t *testing.T, cmd *exec.Cmd, says ...string) {
	t.Helper()
	output, err := cmd.CombinedOutput()
	for _, want := range says {
		if err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%q: want a failure that says %q, got %v:\n%s", cmd.Args[1:], want, err, output)
		}
	}
}

func TestTheDemosLinesWorkAsPasted(t *testing.T) {
	t.Parallel()
	testrig.Program(t, "curl", "curl")
	testrig.Program(t, "ldapsearch", "ldap-utils")
	demo, client := start(t, "demo")
	client.Do("GET /user/") // It answers once it has printed.
	pasted := testrig.Run(t, exec.Command("sh", "-e", "-c", demo.Log()))
	replies := strings.Split(strings.TrimSpace(pasted), "\n")
	for i, want := range []string{`"username":"priya"`, `"status":true`, `"code":303`, `"field":"key"`, `"value":true`,
		`"state":"disabled"`, `"reason":"left"`, `"state":"active"`, `"value":true`,
		`"displayName":"Jonas Löfgren"`, `"username":"priya"`, `{"name":"language","values":["de"]}`} {
		if len(replies) <= i || !strings.Contains(replies[i], want) {
			t.Fatalf("reply %d should have %s:\n%s", i+1, want, pasted)
		}
	}
	if !strings.Contains(pasted, "memberOf: cn=library,ou=groups,o=campus,dc=realmkeep") {
		t.Errorf("ldapsearch did not find mira:\n%s", pasted)
	}
	client.Login("mira", "seven-herons-cross-the-weir")
	for _, name := range []string{"jonas", "noor@guests"} {
		client.Login(name, regexp.MustCompile(`user-\w+`).FindString(demo.Log()))
	}
	if demo.Stop(); demo.ExitCode() != 0 {
		t.Errorf("the demo ended with %d", demo.ExitCode())
	}
}

func TestTheFirstPasswordIsPrintedOnce(t *testing.T) {
	t.Parallel()
	node, client := start(t, "serve", "REALMKEEP_DATA="+t.TempDir())
	node.Restart()
	printed := regexp.MustCompile(`only now: (\w+)`).FindAllStringSubmatch(node.Log(), -1)
	if len(printed) != 1 {
		t.Fatalf("the output is:\n%s", node.Log())
	}
	client.Login("admin", printed[0][1])
}

func TestAllMistakesAreReportedAtOnce(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "data")
	fails(t, program(t, "serve", "--data", data, "--listen", "x", "--trusted-proxies", "lan", "--tls-cert", "none", "--policy-file", "none",
		"--mfa-url", "ftp://x", "--secret", "short", "REALMKEEP_THROTTLE_USER=many", "REALMKEEP_ADMIN_PASSWORD_FILE=none"),
		"--listen", "--trusted-proxies", "--tls-cert", "--policy-file", "--mfa-url", "--secret", "REALMKEEP_THROTTLE_USER", "REALMKEEP_ADMIN_PASSWORD_FILE")
	fails(t, program(t, "admin", "list", "--data", data), "has no realmkeep.db")
	if _, err := os.Stat(data); err == nil {
		t.Error("the data folder was made all the same")
	}
}

func TestHostCommandsReachARunningService(t *testing.T) {
	t.Parallel()
	data := "REALMKEEP_DATA=" + t.TempDir()
	_, client := start(t, "serve", data, "REALMKEEP_ADMIN_PASSWORD_FILE="+testrig.WriteFile(t, t.TempDir(), "password", "from a file\r\n"))
	run := func(input string, args ...string) string {
		cmd := program(t, append(args, data)...)
		cmd.Stdin = strings.NewReader(input)
		return strings.TrimSpace(testrig.Run(t, cmd))
	}
	becomes := func(c apitest.Client, status int) {
		testrig.Eventually(t, "the service follows", func() bool { return c.Do("GET /policy/").Status == status })
	}
	admin := client.Login("admin", "from a file")
	admin.Policy("trap", "admin", "userlist", "force", 1)
	becomes(admin, 403)
	run("", "admin", "disable-policy", "trap")
	becomes(admin, 200)

	run("first password\n", "admin", "add", "ops")
	ops, script := client.Login("ops", "first password"), client.As(run("", "token", "create", "ops", "--name", "ci"))
	script.OK("GET /policy/")
	if listed := run("", "admin", "list") + run("", "token", "list") + run("", "admin", "policies"); !regexp.MustCompile(`(?s)^admin\nops.*1 +ops .* ci.*trap.*false`).MatchString(listed) {
		t.Errorf("the lists are:\n%s", listed)
	}
	run("", "token", "revoke", "1")
	becomes(script, 401)
	run("second password", "admin", "set-password", "ops")
	becomes(ops, 401)
	ops = client.Login("ops", "second password")
	run("", "admin", "delete", "ops")
	becomes(ops, 401)
	fails(t, program(t, "admin", "delete", "ops", data), "no administrator")
}
