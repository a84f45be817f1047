package server_test

import (
	"errors"
	"net/http/httptest"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

const adminsLogin = "POST /auth?username=admin&password=" + apitest.AdminPassword

func becomesUnready(c apitest.Client, why string) {
	c.T.Helper()
	testrig.Eventually(c.T, "the node says "+why, func() bool { return strings.Contains(c.Do("GET /healthz/readyz").Body, why) })
}

func TestANodeOnAStandbyIsUnreadyAndOneWithBothHostsFindsThePrimary(t *testing.T) {
	t.Parallel()
	primary := testrig.StartPostgres(t)
	apitest.Start(t, clusterOn(primary.URL))
	standby := testrig.StartStandby(t, primary)
	onStandby := testrig.Must(server.New(t.Context(), clusterOn(standby.URL)))(t)
	defer onStandby.Close()
	front := httptest.NewServer(onStandby)
	defer front.Close()
	becomesUnready(apitest.Client{T: t, URL: front.URL}, "read-only")

	both := apitest.Start(t, clusterOn(strings.Replace(standby.URL, standby.Process.Address, standby.Process.Address+","+primary.Process.Address, 1)))
	primary.Process.Stop()
	becomes(both.Client, "GET /healthz/readyz", 503)
	primary.Process.Restart()
	becomes(both.Client, adminsLogin, 200)

	primary.Process.Stop()
	standby.Run(t, `SELECT pg_promote()`)
	becomes(both.Client, adminsLogin, 200)
	becomes(apitest.Client{T: t, URL: front.URL}, "GET /healthz/readyz", 200)
}

func TestANodeOnAFullDiskIsUnreadyUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk).CombinedOutput(); err != nil {
		t.Skipf("a small disk cannot be mounted here: %s", output)
	}
	t.Cleanup(func() { testrig.Run(t, exec.Command("umount", "--lazy", disk)) })
	s := apitest.Start(t, server.Config{DataDir: filepath.Join(disk, "data")})
	ballast := filepath.Join(disk, "ballast")
	if err := os.WriteFile(ballast, make([]byte, 4<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("the disk is not full: %v", err)
	}
	becomes(s.Client, adminsLogin, 503)
	for range 3 {
		s.Do("GET /healthz/readyz").Want(503, 903).Says("may be full")
	}
	testrig.Check(t, os.Remove(ballast))
	s.OK("GET /healthz/readyz")
	s.OK(adminsLogin)
}

func TestANodeWaitsForItsDatabaseButNotForAnotherPassword(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	proxy := testrig.StartProxy(t, db.Process.Address)
	config := clusterOn(strings.Replace(db.URL, db.Process.Address, proxy.Address, 1))
	proxy.Refuse()
	config.DatabaseWait = 300 * time.Millisecond
	if _, err := server.New(t.Context(), config); err == nil {
		t.Fatal("the node started without a database")
	}
	config.DatabaseWait = time.Hour
	time.AfterFunc(500*time.Millisecond, proxy.Mend)
	apitest.Start(t, config)

	config.DatabaseURL = strings.Replace(db.URL, "@127", "x@127", 1)
	if _, err := server.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), "password authentication failed") {
		t.Errorf("with a wrong password: %v", err)
	}
}

func TestPgBouncerInTransactionModeTakesAPlainURL(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	address := testrig.StartPgBouncer(t, db, 2)
	for _, file := range contractFiles(t) {
		t.Run(file, func(t *testing.T) {
			replay(t, file, clusterOn(strings.Replace(db.AnotherURL(t), db.Process.Address, address, 1)))
		})
	}
}

func TestEveryLinkHasATrustedProxysPrefix(t *testing.T) {
	config := allDialects
	config.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	s := campus(t, config)
	behind := everyDoor(s.Client).With("X-Forwarded-Prefix", "/idm/")
	behind.OK("GET /openapi.json").Says(`"servers":[{"url":"/idm"}]`)
	behind.OK("GET" + graph + "/users?$top=1").Says(s.URL + "/idm/graph/v1.0/users")
	if links := behind.OK("GET /api/v4/users?per_page=1").Header.Get("Link"); !strings.Contains(links, "/idm/api/v4/users") {
		t.Errorf("GitLab's links are %s", links)
	}
	for prefix, want := range map[string]string{"/idm": "/idm/console/", "//elsewhere.invalid": "/console/", "/../x": "/console/", `/a"b`: "/console/"} {
		if got := s.With("X-Forwarded-Prefix", prefix).Do("GET /").Header.Get("Location"); got != want {
			t.Errorf("with the prefix %s, / leads to %s", prefix, got)
		}
	}
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	admin.Client = admin.With("X-Forwarded-Prefix", "/idm")
	for _, page := range []string{"", "login", "forgot", "users", "user?realm=campus&resolver=staff&userid=1", "groups", "resolvers", "realms", "policies", "audit", "account", "nothing"} {
		admin.Submit(page).Says(`"/idm/console/`).Lacks(`"/console`)
	}
	if cookie := behind.Do("GET /console/login").Header.Get("Set-Cookie"); !strings.Contains(cookie, "Path=/idm/console;") {
		t.Errorf("the cookie is %s", cookie)
	}

	untrusting := apitest.Start(t, server.Config{})
	untrusting.With("X-Forwarded-Prefix", "/idm").Do("GET /console/login").Lacks("/idm")
}
