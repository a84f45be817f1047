package server_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

// onEachLayout runs a test with both clients on one node, and then on two nodes that share PostgreSQL.
func onEachLayout(t *testing.T, test func(t *testing.T, root *apitest.Service, other apitest.Client)) {
	t.Parallel()
	t.Run("one node", func(t *testing.T) {
		s := apitest.Start(t, server.Config{}).Campus()
		test(t, s, s.Client)
	})
	t.Run("two nodes", func(t *testing.T) {
		config := clusterOn(testrig.StartPostgres(t).URL)
		test(t, apitest.Start(t, config).Campus(), apitest.Start(t, config).Client)
	})
}

// during runs act while three clients repeat a request. It starts once one of them has succeeded.
func during(t *testing.T, repeat func(n int) apitest.Reply, act func()) {
	t.Helper()
	var stop, succeeded atomic.Bool
	var count atomic.Int64
	var running sync.WaitGroup
	defer running.Wait()
	defer stop.Store(true)
	for range 3 {
		running.Go(func() {
			for !stop.Load() {
				if repeat(int(count.Add(1))).Status == 200 {
					succeeded.Store(true)
				}
			}
		})
	}
	testrig.Eventually(t, "a request succeeds", succeeded.Load)
	act()
}

func TestAResetWinsOverAChangeUnderWay(t *testing.T) {
	onEachLayout(t, func(t *testing.T, s *apitest.Service, other apitest.Client) {
		password := "dora-Secret-2026"
		for round := range 4 {
			dora := other.Login("dora", password)
			password = fmt.Sprint("reset by root, round ", round)
			during(t,
				func(int) apitest.Reply { return dora.Do("PUT /user/", JSON{"password": newPassword}) },
				func() { s.OK("PUT /user/?resolver=staff&user=dora", JSON{"password": password}) })
		}
		other.Login("dora", password)
	})
}

func TestARevokedRoleStaysRevoked(t *testing.T) {
	onEachLayout(t, func(t *testing.T, s *apitest.Service, other apitest.Client) {
		s.CloseAdminScope()
		s.Policy("chief", "admin", "*", "adminuser", "role:chief")
		s.Policy("kim", "admin", "userroles", "adminuser", "kim")
		kim := other.Login("kim@helpdesk")
		for range 8 {
			s.OK("PUT /user/roles?user=kim@helpdesk&roles=chief")
			during(t,
				func(n int) apitest.Reply {
					return kim.Do(fmt.Sprint("PUT /user/roles?user=kim@helpdesk&roles=chief,x", n))
				},
				func() { s.OK("PUT /user/roles?user=kim@helpdesk&roles=") })
			s.OK("GET /user/profile?user=kim@helpdesk").Lacks("chief")
		}
	})
}

func TestADeletedPolicyDoesNotBringItselfBack(t *testing.T) {
	onEachLayout(t, func(t *testing.T, s *apitest.Service, other apitest.Client) {
		s.CloseAdminScope()
		kim := other.Login("kim@helpdesk")
		for range 8 {
			s.Policy("kim", "admin", "*", "adminuser", "kim")
			during(t,
				func(int) apitest.Reply { return kim.Do("POST /policy/kim?scope=admin&action=*&adminuser=kim") },
				func() { s.OK("DELETE /policy/kim") })
			s.Do("DELETE /policy/kim").Want(404, 601)
		}
	})
}

func TestOnlyOneNodeGivesANameOut(t *testing.T) {
	onEachLayout(t, func(t *testing.T, s *apitest.Service, other apitest.Client) {
		becomes(other, "GET /user/profile?user=dora", 200)
		clients := []apitest.Client{s.Client, other}
		names := []string{"pia", "Pia", "PIA", "piA"} // The table's own constraint tells these apart.
		statuses := inParallel(len(names), func(i int) int { return clients[i%2].Do("POST /user/?resolver=staff&user=" + names[i]).Status })
		if statuses[200] != 1 || statuses[409] != len(names)-1 {
			t.Errorf("got %v", statuses)
		}
	})
}
