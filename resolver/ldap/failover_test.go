package ldap

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

// behindProxies opens a resolver on two ways to one directory.
func behindProxies(t *testing.T, options testrig.SlapdOptions, changes resolver.Settings) (d *directory, first, second *testrig.Proxy) {
	t.Helper()
	t.Parallel()
	server := testrig.StartSlapd(t, options)
	first, second = testrig.StartProxy(t, server.Address), testrig.StartProxy(t, server.Address)
	both := resolver.Settings{"LDAPURI": first.Address + "," + second.Address, "SERVERPOOL_STRATEGY": "FIRST"}
	return openDirectory(t, server.Settings(testrig.With(both, changes))), first, second
}

func TestASilentServerIsPaidForOnce(t *testing.T) {
	d, first, _ := behindProxies(t, testrig.SlapdOptions{}, resolver.Settings{"TIMEOUT": "2", "SERVERPOOL_STRATEGY": "ROUND_ROBIN", "SERVERPOOL_SKIP": "600"})
	first.Hang()
	for range 10 {
		testrig.Check(t, d.CheckPassword(t.Context(), find(t, d, "hana"), "hana-Secret-2026"))
	}
	if tries := first.Traffic().Accepted; tries != 1 {
		t.Errorf("the silent server was tried %d times", tries)
	}
}

func TestAServerThatFallsSilentIsLeftAndComesBack(t *testing.T) {
	d, first, second := behindProxies(t, testrig.SlapdOptions{}, resolver.Settings{"TIMEOUT": "2", "SERVERPOOL_SKIP": "0.1"})
	hana := find(t, d, "hana")
	first.Hang()
	if find(t, d, "hana"); second.Traffic().Accepted != 1 {
		t.Error("the second server did not take over")
	}
	first.Mend()
	testrig.Eventually(t, "users bind on the first server again", func() bool {
		testrig.Check(t, d.CheckPassword(t.Context(), hana, "hana-Secret-2026"))
		return strings.Contains(first.Traffic().Sent, "hana-Secret-2026")
	})
}

func TestRecoveryAfterAllWereDown(t *testing.T) {
	d, first, second := behindProxies(t, testrig.SlapdOptions{}, nil)
	hana := find(t, d, "hana")
	first.Refuse()
	second.Refuse()
	_, err := d.Find(t.Context(), "hana")
	wantOutage(t, err, second.Address)
	wantOutage(t, d.CheckPassword(t.Context(), hana, "wrong"), first.Address)
	second.Mend()
	find(t, d, "hana")
}

func TestAConnectionClosedWhileIdleCostsNothing(t *testing.T) {
	d, first, _ := behindProxies(t, testrig.SlapdOptions{}, nil)
	for range 20 {
		hana := find(t, d, "hana")
		first.Cut()
		testrig.Must(d.Update(t.Context(), hana, resolver.Fields{"phone": resolver.Text("1")}))(t)
		first.Cut()
	}
}

func TestThePoolIsBoundedAndUsersBindApart(t *testing.T) {
	d, first, _ := behindProxies(t, testrig.SlapdOptions{}, resolver.Settings{"POOL_SIZE": "3"})
	var running sync.WaitGroup
	for range 60 {
		running.Go(func() {
			if _, err := d.Find(t.Context(), "hana"); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	pooled := first.Traffic().Accepted
	testrig.Check(t, d.CheckPassword(t.Context(), find(t, d, "hana"), "hana-Secret-2026"))
	if find(t, d, "hana"); pooled > 3 || first.Traffic().Accepted != pooled+1 {
		t.Errorf("searches made %d connections, and there are %d after a bind", pooled, first.Traffic().Accepted)
	}
}

func TestASearchThatIsCutOffIsAnError(t *testing.T) {
	d, first, second := behindProxies(t, testrig.SlapdOptions{LDIF: manyPeople(1200)}, nil)
	second.Refuse()
	for _, bytes := range []int{20, 5_000, 100_000} { // In the first entry, in the first page, in a later one.
		first.CutAfter(bytes)
		names, err := testrig.Names(t, d, resolver.Query{})
		if _, isOutage := errors.AsType[*resolver.UnavailableError](err); !isOutage {
			t.Errorf("cut after %d bytes: got %d users and %v", bytes, len(names), err)
		}
	}
}

func TestHangingUpCancelsTheSearch(t *testing.T) {
	d, first, second := behindProxies(t, testrig.SlapdOptions{}, resolver.Settings{"TIMEOUT": "600"})
	first.Hang()
	ctx, hangUp := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		_, err := d.Find(ctx, "hana")
		done <- err
	}()
	testrig.Eventually(t, "the search is under way", func() bool { return first.Traffic().Open == 1 })
	if hangUp(); !errors.Is(<-done, context.Canceled) || second.Traffic().Accepted != 0 || d.pool.servers.complaints() != nil {
		t.Error("a cancelled search was taken for the server's fault")
	}
	testrig.Eventually(t, "its connection is closed", func() bool { return first.Traffic().Open == 0 })
}
