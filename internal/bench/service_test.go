package bench

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/policy"
)

// build returns the path of the program, built as for a release.
func build(t testing.TB) string {
	program := filepath.Join(t.TempDir(), "realmkeep")
	cmd := exec.Command("go", "build", "-o", program, "../../cmd/realmkeep")
	if cmd.Env = append(os.Environ(), "CGO_ENABLED=0"); *profiles != "" {
		cmd.Args = append(cmd.Args[:2:2], append([]string{"-tags", "pprof"}, cmd.Args[2:]...)...)
	}
	testrig.Run(t, cmd)
	return program
}

// service is the program with its defaults, the access log among them. Its Client is that of "admin".
type service struct {
	apitest.Client
	*testrig.Process
	metrics, profiler, ldap string
}

// The databases for the service's own data.
const sqlite, postgres = "SQLite", "PostgreSQL"

var databases = []string{sqlite, postgres}

// database is an empty one of those.
type database struct {
	flags           []string
	driver, address string
}

func newDatabase(t testing.TB, kind string) database {
	if kind == postgres {
		address := testrig.StartPostgres(t).URL
		return database{[]string{"--database-url", address, "--secret", "a-secret-for-the-benchmark"}, "pgx", address}
	}
	folder := t.TempDir()
	return database{[]string{"--data", folder}, "sqlite", filepath.Join(folder, "realmkeep.db") + "?_pragma=cache_size(-300000)"}
}

func (d database) open(t testing.TB) *sql.DB {
	db := testrig.Must(sql.Open(d.driver, d.address))(t)
	t.Cleanup(func() { db.Close() })
	return db
}

func startService(t testing.TB, program string, storage ...string) service {
	s := service{metrics: testrig.FreeAddress(t), profiler: testrig.FreeAddress(t), ldap: testrig.FreeAddress(t)}
	address := testrig.FreeAddress(t)
	s.Process = testrig.Start(t, address, func() *exec.Cmd {
		cmd := exec.Command(program, "serve", "--listen", address, "--metrics-listen", s.metrics, "--trusted-proxies", "127.0.0.1",
			"--ldap-listen", s.ldap, "--superuser-realms", "helpdesk", "--dialects", "graph,gitlab", "--drain-time", "0")
		cmd.Args = append(cmd.Args, storage...)
		cmd.Env = append(os.Environ(), "REALMKEEP_ADMIN_PASSWORD="+apitest.AdminPassword, "REALMKEEP_PPROF="+s.profiler)
		return cmd
	})
	s.Client = apitest.Client{T: t, URL: "http://" + address}
	return s
}

// serve starts a service on the stores.
func (s stores) serve(t testing.TB, program string, policies int) service {
	return s.serveOn(t, newDatabase(t, sqlite), program, policies)
}

func (s stores) serveOn(t testing.TB, db database, program string, policies int) service {
	s.importInto(t, db, program, policies)
	started := startService(t, program, db.flags...)
	started.Client = started.Login("admin", apitest.AdminPassword)
	return started
}

func (s stores) importInto(t testing.TB, db database, program string, policies int) {
	file := configfile.File{Policies: policiesOf(policies)}
	for kind, settings := range s.settings {
		name := s.prefix + kind
		file.Resolvers = append(file.Resolvers, configfile.Resolver{Name: name, Type: settings["type"], Settings: settings})
		file.Realms = append(file.Realms, configfile.Realm{Name: name, Members: []configfile.Member{{Resolver: name}}})
	}
	written := testrig.Must(os.Create(filepath.Join(t.TempDir(), "config.yaml")))(t)
	testrig.Check(t, file.Write(written))
	testrig.Check(t, written.Close())
	testrig.Run(t, exec.Command(program, append([]string{"import", "--edumfa-db", s.edumfaDatabase(t), written.Name()}, db.flags...)...))
}

// policiesOf returns one policy for "admin", and others with the same actions for somebody else. They say
// so in each way that a policy can.
func policiesOf(count int) []configfile.Policy {
	actions := policy.ParseActions("userlist, updateuser, apitoken, resolverwrite, set_custom_user_attributes=:department: sales finance :city: *, delete_custom_user_attributes=city")
	policies := []configfile.Policy{{Policy: policy.Policy{Name: "root", Scope: "admin", Actions: actions, AdminUsers: []string{"admin"}, Priority: 1, Active: true}}}
	for i := 1; i < count; i++ {
		p := policy.Policy{Name: fmt.Sprint("p", i), Scope: "admin", Actions: actions, Priority: 1 + i%3, Active: true}
		switch one := func(format string) []string { return []string{fmt.Sprintf(format, i)} }; i % 8 {
		case 0:
			p.Realms = one("branch%d")
		case 1:
			p.AdminUsers, p.Realms = one("clerk%d"), kinds
		case 2:
			p.AdminUsers = one("desk%d-.*")
		case 3:
			p.Realms, p.Time = one("lab%d-(a|b)"), "Mon-Fri: 8-18"
		case 4:
			p.AdminRealms, p.AdminUsers = []string{"helpdesk"}, one("group:team%d")
		case 5:
			p.Users, p.Clients = one("guest%d"), []string{"10.0.0.0/8"}
		case 6:
			p.Resolvers, p.Conditions = one("legacy%d"), []policy.Condition{{Section: "userinfo", Key: "email", Comparator: "matches", Value: ".*", Active: true}}
		case 7:
			p.Scope, p.Realms = "user", kinds
		}
		policies = append(policies, configfile.Policy{Policy: p})
	}
	return policies
}

// gauge reads one of the service's metrics.
func (s service) gauge(name string) float64 {
	page := apitest.Client{T: s.T, URL: "http://" + s.metrics}.Do("GET /metrics").Body
	return testrig.Must(strconv.ParseFloat(regexp.MustCompile(`(?m)^` + name + ` (.*)$`).FindStringSubmatch(page)[1], 64))(s.T)
}

// megabytes reads VmRSS or its peak, VmHWM, from Linux.
func (s service) megabytes(field string) float64 {
	status := testrig.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PID())))(s.T)
	return testrig.Must(strconv.ParseFloat(string(regexp.MustCompile(field + `:\s*(\d+) kB`).FindSubmatch(status)[1]), 64))(s.T) * 1024 / 1e6
}

// resetPeak makes VmHWM start again from what is resident now.
func (s service) resetPeak() {
	testrig.Check(s.T, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", s.PID()), []byte("5"), 0))
}

// profile saves a CPU profile of the next seconds and then one of the heap, if -profiles is given. The result waits for that.
func (s service) profile(t testing.TB, seconds int) (wait func()) {
	done := make(chan error, 1)
	if *profiles == "" {
		return func() {}
	}
	save := func(kind, query string) error {
		reply, err := apitest.Client{T: t, URL: "http://" + s.profiler}.Try("GET /debug/pprof/" + kind + query)
		name := strings.ReplaceAll(t.Name(), "/", "-") + "-" + kind + ".prof"
		return cmp.Or(err, os.WriteFile(filepath.Join(*profiles, name), []byte(reply.Body), 0o600))
	}
	go func() { done <- errors.Join(save("profile", fmt.Sprint("?seconds=", seconds)), save("heap", "")) }()
	return func() { testrig.Check(t, <-done) }
}
