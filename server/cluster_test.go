package server_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func clusterOn(url string) server.Config {
	return server.Config{DatabaseURL: url, Secrets: []string{"the cluster's secret 0123456789"}}
}

func becomes(c apitest.Client, call string, status int) {
	c.T.Helper()
	testrig.Eventually(c.T, fmt.Sprint(call, " answers ", status), func() bool { return c.Do(call).Status == status })
}

func TestContractOnPostgreSQLAndRedis(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	for _, file := range contractFiles(t) {
		t.Run(file, func(t *testing.T) {
			config := clusterOn(db.AnotherURL(t))
			config.RedisURL = "redis://" + testrig.StartRedis(t).Address
			replay(t, file, config)
		})
	}
}

func TestGroupsKeysAndProfilesOnPostgreSQL(t *testing.T) {
	t.Parallel()
	config := clusterOn(testrig.StartPostgres(t).URL)
	config.Dialects = allDialects.Dialects
	a, b := apitest.Start(t, config).Campus(), apitest.Start(t, config)
	a.Policy("members", "user", "*", "user", "group:choir")
	anna := b.Login("anna")
	a.OK("POST /group/choir")
	a.OK("POST /group/choir/members?users=anna,dora")
	anna.OK("POST /user/sshkey", JSON{"key": newKey()})
	anna.OK("PUT /user/profile?locale=de")
	a.OK("PUT /user/roles?user=anna&roles=alto")
	everyDoor(a.Client).OK("PUT /api/v0/synchronizations?username=anna&type=ews")
	b.OK("GET"+graph+"/users?$expand=memberOf").Says(`"preferredLanguage":"de"`, "choir")
	b.OK("GET /api/v4/users/1").Says("anna")
	a.OK("DELETE /group/choir/members/anna")
	anna.Do("GET /user/").Want(403, 303)
}

func TestNodesThatStartTogetherMakeOneAdministrator(t *testing.T) {
	t.Parallel()
	config := clusterOn(testrig.StartPostgres(t).URL)
	passwords := make([]string, 4)
	var starting sync.WaitGroup
	for i := range passwords {
		starting.Go(func() {
			if node, err := server.New(t.Context(), config); err != nil {
				t.Error(err)
			} else if passwords[i] = node.FirstPassword(); node.Close() != nil {
				t.Error("closing failed")
			}
		})
	}
	if starting.Wait(); len(strings.Fields(strings.Join(passwords, " "))) != 1 {
		t.Errorf("the nodes made the passwords %q", passwords)
	}
	config.Secrets = []string{"another secret 0123456789"}
	if _, err := server.New(t.Context(), config); err == nil || !strings.Contains(err.Error(), "cluster's") {
		t.Errorf("with another secret: %v", err)
	}
}

func TestNodesFollowEachOther(t *testing.T) {
	t.Parallel()
	redis := testrig.StartRedis(t)
	proxy := testrig.StartProxy(t, redis.Address)
	config := clusterOn(testrig.StartPostgres(t).URL)
	config.RedisURL, config.ThrottleAddress = "redis://"+proxy.Address, -1
	a, b := apitest.Start(t, config).Campus(), apitest.Start(t, config)
	guess := func(name string, count int) map[int]int {
		return inParallel(count, func(i int) int { return []*apitest.Service{a, b}[i%2].Auth(name, "wrong").Status })
	}
	// On a busy machine Redis may miss its time limit, and each node then counts alone for a moment.
	testrig.Eventually(t, "two nodes together give ten tries", func() bool {
		a.OK("DELETE /auth/throttle?user=dora")
		return guess("dora", 30)[401] == 10
	})
	a.OK("DELETE /auth/throttle?user=dora")
	becomes(b.Client, "POST /auth?username=dora&password=dora-Secret-2026", 200)
	b.As(a.Token).OK("GET /user/?realm=campus&limit=2&cursor=" + a.OK("GET /user/?realm=campus&limit=2").Next()).Lists("e_il sam")
	if !strings.Contains(proxy.Traffic().Sent, "publish") {
		t.Error("no change was announced")
	}

	for name, spoil := range map[string]func(){"up": func() {}, "flushed": func() { redis.Client.FlushAll(t.Context()) }, "hung": proxy.Hang, "down": proxy.Refuse} {
		proxy.Mend()
		kim := a.Login("kim@helpdesk")
		b.As(kim.Token).OK("GET /user/?user=kim")
		spoil()
		a.OK("PUT /user/", JSON{"resolver": "desk", "user": "kim", "surname": name})
		testrig.Eventually(t, "the other node's cache is flushed", func() bool { return strings.Contains(b.OK("GET /user/?user=kim").Body, `"`+name+`"`) })
		kim.OK("DELETE /auth")
		becomes(b.As(kim.Token), "GET /user/", 401)
		a.AddResolver(name, "passwdresolver", resolver.Settings{"fileName": "/no/such/file"})
		becomes(b.Client, "GET /user/?resolver="+name, 503)
		if got := guess("nobody "+name, 30); got[401] < 10 || got[401] > 20 || got[401]+got[429] != 30 {
			t.Errorf("with Redis %s the guesses got %v", name, got)
		}
	}
}

func TestANodeOutlivesItsDatabase(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	s := apitest.Start(t, clusterOn(db.URL)).Campus()
	dora, anybody := s.Login("dora"), s.As("")
	dora.OK("DELETE /auth")
	db.Process.Stop()
	anybody.Do("GET /healthz/readyz").Want(503, 903)
	anybody.OK("GET /healthz/livez")
	s.OK("GET /realm/")
	s.OK("GET /user/editable_attributes/?user=dora")
	dora.Do("GET /user/").Want(401, 4305)
	for _, call := range []string{"GET /user/?resolver=staff", "GET /audit/", "GET /audit/a.csv", "DELETE /user/staff/emil", "DELETE /realm/guests", "POST /auth?username=dora&password=x"} {
		s.Do(call).Want(503, 903).Lacks("127.0.0.1")
	}
	db.Process.Restart()
	becomes(anybody, "GET /healthz/readyz", 200)
	s.OK("DELETE /user/staff/emil")
}

func TestNodesFollowADatabaseThatWentBackInTime(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	a, b := apitest.Start(t, clusterOn(db.URL)).Campus(), apitest.Start(t, clusterOn(db.URL))
	db.Run(t, `CREATE TABLE lagging AS SELECT * FROM meta`)
	for range 5 {
		a.OK("POST /realm/lost", JSON{"resolvers": "flat"})
	}
	dora := a.Login("dora")
	b.As(dora.Token).OK("GET /user/")
	script := a.OK("POST /auth/token?name=lost").Token()
	b.As(script).OK("GET /realm/")
	db.Run(t, `DELETE FROM api_tokens; DELETE FROM realms WHERE name = 'lost'; DELETE FROM changes WHERE seq > (SELECT head FROM lagging);
		UPDATE meta SET (head, config_version) = (SELECT head, config_version FROM lagging)`)
	b.OK("GET /healthz/readyz")
	if !strings.Contains(b.Log(), "gone back in time") {
		t.Errorf("the log has only:\n%s", b.Log())
	}
	b.As(script).Do("GET /realm/").Want(401, 4305)
	dora.OK("DELETE /auth")
	becomes(b.As(dora.Token), "GET /user/", 401)
	b.OK("GET /realm/").Lacks("lost")
}

func TestASecretIsRotatedNodeByNode(t *testing.T) {
	t.Parallel()
	const next = "the next secret, 0123456789"
	config := clusterOn(testrig.StartPostgres(t).URL)
	old, nodes := config.Secrets[0], []*apitest.Service{apitest.Start(t, config).Campus(), apitest.Start(t, config)}
	for _, secrets := range [][]string{{old, next}, {next, old}, {next}} {
		for i, node := range nodes {
			node.Config.Secrets = secrets
			node.Restart()
			for _, at := range nodes {
				admin := at.Login("admin", apitest.AdminPassword)
				admin.AddResolver("staff", "sqlresolver", resolver.Settings{"note": fmt.Sprint(secrets, i)})
				for _, other := range nodes {
					other.As(admin.Token).OK("GET /user/?user=dora").Lists("dora")
				}
			}
		}
	}
}

func TestResolverHealth(t *testing.T) {
	s := campus(t)
	s.AddResolver("gone", "passwdresolver", resolver.Settings{"fileName": "/no/such/file"})
	s.OK("GET /healthz/resolversz").Says(`"flat":{"type":"passwdresolver","up":true`, `"up":false,"message":"cannot read /no/such/file`)
	id := s.As("").OK("GET /healthz/readyz").Header.Get("X-Request-Id")
	other := s.OK("GET /realm/").Header.Get("X-Request-Id")
	testrig.Eventually(t, "the log has the request's id", func() bool { return id != other && strings.Contains(s.Log(), `"request_id":"`+other+`"`) })
}
