package cluster

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

func watchRedis(t *testing.T, address string) *Redis {
	t.Helper()
	r := testrig.Must(NewRedis(address, slog.New(slog.DiscardHandler)))(t)
	t.Cleanup(func() { r.Close() })
	return r
}

func becomes(t *testing.T, r *Redis, up bool) {
	t.Helper()
	testrig.Eventually(t, fmt.Sprint("up is ", up), func() bool {
		r.probe(t.Context())
		return r.Up() == up
	})
}

// pauses reports whether some wrong passwords on one node pause the other, whichever server has the counter.
func pauses(t *testing.T, one, other *Redis) bool {
	for range 20 {
		key := rand.Text()
		one.End(key, "guess", true, time.Minute)
		if _, pause := other.Reserve(t.Context(), key, "next", 1, time.Minute); pause == 0 {
			return false
		}
	}
	return true
}

func TestUpMeansThatTheScriptRuns(t *testing.T) {
	t.Parallel()
	server := testrig.StartRedis(t)
	r := watchRedis(t, "redis://"+server.Address)
	for _, spoilAndMend := range [][2][]any{
		{{"REPLICAOF", "127.0.0.1", testrig.Port(testrig.FreeAddress(t))}, {"REPLICAOF", "NO", "ONE"}},
		{{"ACL", "SETUSER", "default", "-@scripting"}, {"ACL", "SETUSER", "default", "+@all"}},
		{{"ACL", "SETUSER", "default", "-zadd"}, {"ACL", "SETUSER", "default", "+@all"}},
	} {
		for i, command := range spoilAndMend {
			testrig.Check(t, server.Client.Do(t.Context(), command...).Err())
			becomes(t, r, i == 1)
		}
	}
}

func TestARedisClusterSharesTheThrottle(t *testing.T) {
	t.Parallel()
	busPort := testrig.Port(testrig.FreeAddress(t))
	a := testrig.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", testrig.Port(testrig.FreeAddress(t)))
	b := testrig.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", busPort)
	testrig.Check(t, a.Client.ClusterAddSlotsRange(t.Context(), 0, 8191).Err())
	testrig.Check(t, b.Client.ClusterAddSlotsRange(t.Context(), 8192, 16383).Err())
	testrig.Check(t, a.Client.Do(t.Context(), "CLUSTER", "MEET", "127.0.0.1", testrig.Port(b.Address), busPort).Err())
	plain, listed := watchRedis(t, "redis://"+a.Address), watchRedis(t, "redis://"+b.Address+"?addr="+a.Address)
	testrig.Eventually(t, "the throttle is shared", func() bool {
		plain.probe(t.Context())
		listed.probe(t.Context())
		return pauses(t, plain, listed)
	})
	b.Kill()
	becomes(t, plain, false)
}

func TestEachServersCertificateIsCheckedAgainstItsOwnName(t *testing.T) {
	t.Parallel()
	authority := testrig.NewAuthority(t)
	start := func(host string, args ...string) (port string) {
		certificate := authority.Issue(t, testrig.CertificateOptions{Hosts: []string{host}})
		port = testrig.Port(testrig.FreeAddress(t))
		testrig.StartRedis(t, append(args, "--tls-port", port, "--tls-cert-file", certificate.CertFile, "--tls-key-file", certificate.KeyFile,
			"--tls-auth-clients", "no")...)
		return port
	}
	for mastersName, isAccepted := range map[string]bool{"127.0.0.1": true, "localhost": false} {
		config := testrig.WriteFile(t, t.TempDir(), "sentinel.conf", "sentinel monitor main 127.0.0.1 "+start(mastersName)+" 2\n")
		r := watchRedis(t, "rediss://localhost:"+start("localhost", config, "--sentinel")+"?master_name=main&ca_file="+url.QueryEscape(authority.File))
		err := r.tryCounter(t.Context())
		if isAccepted && err != nil || !isAccepted && !strings.Contains(certs.Explain(err), "wrong name") {
			t.Errorf("with a master's certificate for %s: %v", mastersName, err)
		}
	}
}
