package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

const (
	withAdmin  = "REALMKEEP_ADMIN_PASSWORD=" + apitest.AdminPassword
	withSecret = "REALMKEEP_SECRET=the-cluster's-secret-0123456789"
)

func readDeployFile(t *testing.T, name string) string {
	t.Helper()
	return string(testrig.Must(os.ReadFile("../../deploy/" + name))(t))
}

// startHAProxy runs the configuration of deploy/ on other addresses. allUp waits until it uses every node.
func startHAProxy(t *testing.T, nodes []*testrig.Process) (front apitest.Client, allUp func()) {
	t.Helper()
	haproxy, address, stats := testrig.Program(t, "haproxy", "haproxy"), testrig.FreeAddress(t), testrig.FreeAddress(t)
	config := regexp.MustCompile(`(?m)^ +server .*\n`).ReplaceAllString(readDeployFile(t, "compose/haproxy.cfg"), "")
	config = strings.Replace(config, "bind :5080", "bind "+address, 1)
	for i, node := range nodes {
		config += fmt.Sprintf("    server node%d %s\n", i, node.Address)
	}
	path := testrig.WriteFile(t, t.TempDir(), "haproxy.cfg", config+"listen stats\n    bind "+stats+"\n    stats uri /\n")
	testrig.Start(t, stats, func() *exec.Cmd { return exec.Command(haproxy, "-db", "-f", path) })
	return apitest.Client{T: t, URL: "http://" + address}, func() {
		testrig.Eventually(t, "HAProxy uses every node", func() bool {
			table := apitest.Client{T: t, URL: "http://" + stats}.Do("GET /;csv").Body
			return len(regexp.MustCompile(`,node\d,.*,UP,.*,L7OK,`).FindAllString(table, -1)) == len(nodes)
		})
	}
}

func TestAClusterLosesNothing(t *testing.T) {
	db := testrig.StartPostgres(t)
	master, replica, redisURL := testrig.StartSentinel(t)
	nodes, direct := make([]*testrig.Process, 3), make([]apitest.Client, 3)
	for i := range nodes {
		nodes[i], direct[i] = start(t, "serve", "--database-url", db.URL, "--redis-url", redisURL, "--node-name", fmt.Sprint("node", i),
			"--log-level", "warn", withSecret, withAdmin)
	}
	front, allUp := startHAProxy(t, nodes)
	allUp()
	setUpLoad(direct[0].Login("admin", apitest.AdminPassword))
	l := startLoad(front.Login("admin", apitest.AdminPassword))
	l.progress(30)

	nodes[0].Kill()
	l.progress(30)
	nodes[0].Restart()

	master.Kill()
	testrig.Eventually(t, "all nodes listen to the new master", func() bool {
		return replica.Client.PubSubNumSub(t.Context(), "realmkeep:changes").Val()["realmkeep:changes"] == 3
	})
	l.progress(30)

	db.Process.Restart()
	l.progress(30)
	time.Sleep(2 * time.Second) // Probes that failed while the database was away have then been counted.
	allUp()
	t.Logf("%d requests failed in the crashes", len(l.takeFailures()))

	for _, node := range nodes {
		if node.Stop(); node.ExitCode() != 0 {
			t.Errorf("a node ended with %d:\n%s", node.ExitCode(), node.Log())
		}
		node.Restart()
		allUp()
		l.progress(30)
	}
	if l.stop(); len(l.failures) > 0 {
		t.Errorf("%d requests failed in the rolling restart, such as %s", len(l.failures), l.failures[0])
	}
	for _, node := range direct {
		node.OK("GET /healthz/readyz") // It catches up, as it would within a second anyway.
		l.verify(t, node)
	}
	l.OK("GET /policy/defs/edumfanodes").Is(`["node0", "node1", "node2"]`)
	for _, node := range nodes {
		node.Kill() // Draining would only take time.
	}
}

func TestAKilledNodeLosesNothing(t *testing.T) {
	t.Parallel()
	node, client := start(t, "serve", "--data", t.TempDir(), "--log-level", "warn", withAdmin)
	admin := client.Login("admin", apitest.AdminPassword)
	setUpLoad(admin)
	l := startLoad(admin)
	for range 20 {
		l.progress(10)
		node.Kill()
		node.Restart()
	}
	l.stop()
	l.verify(t, client)
}

func TestABackupMovesALiveNodeIntoALiveCluster(t *testing.T) {
	t.Parallel()
	data, file := t.TempDir(), filepath.Join(t.TempDir(), "backup.gz")
	_, single := start(t, "serve", "--data", data, withAdmin)
	admin := single.Login("admin", apitest.AdminPassword)
	setUpLoad(admin)
	script := admin.OK("POST /auth/token", apitest.JSON{"name": "ci"}).Token()
	l := startLoad(admin)
	l.progress(20)
	testrig.Run(t, program(t, "backup", "--data", data, file))
	l.stop()
	testrig.Run(t, program(t, "backup", "--data", data, file))
	fails(t, program(t, "backup", "--data", data, filepath.Join(data, "secret.key")), "is no backup")

	database := "REALMKEEP_DATABASE_URL=" + testrig.StartPostgres(t).URL
	fails(t, program(t, "backup", file, database), "has no data of realmkeep")
	fails(t, program(t, "backup", file, "--data", data, database), "unclear which database")
	_, cluster := start(t, "serve", "--drain-time", "0", database, withSecret, "REALMKEEP_ADMIN_PASSWORD=the cluster's first")
	before := cluster.Login("admin", "the cluster's first")
	bothSecrets := withSecret + "," + string(testrig.Must(os.ReadFile(filepath.Join(data, "secret.key")))(t))
	fails(t, program(t, "restore", file, database, withSecret), "needs the secret")
	testrig.Run(t, program(t, "restore", file, database, bothSecrets))
	fails(t, program(t, "restore", file, database, bothSecrets), "--force")
	l.Token, l.ended = cluster.Login("admin", apitest.AdminPassword).Token, nil
	l.verify(t, cluster)
	before.Do("GET /realm/").Want(401, 4305)
	cluster.As(script).OK("POST /user/attribute?user=u1&key=new&value=1")
}

func TestOldAuditRowsAreDeleted(t *testing.T) {
	t.Parallel()
	node, client := start(t, "serve", "--data", t.TempDir(), "--audit-retention", "1ms", withAdmin)
	admin := client.Login("admin", apitest.AdminPassword)
	node.Restart()
	testrig.Eventually(t, "the log is empty", func() bool { return strings.Contains(admin.OK("GET /audit/").Body, `"count":0`) })
}
