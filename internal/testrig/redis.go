package testrig

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

// Redis is a running Redis server or Sentinel.
type Redis struct {
	*Process
	Client *redis.Client
}

// StartRedis serves an empty Redis that keeps nothing on disk.
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	program, address, folder := Program(t, "redis-server", "redis-server"), FreeAddress(t), t.TempDir()
	process := Start(t, address, func() *exec.Cmd {
		return exec.Command(program, append(args, "--bind", "127.0.0.1", "--port", Port(address), "--dir", folder, "--save", "", "--repl-diskless-sync-delay", "0")...)
	})
	client := redis.NewClient(&redis.Options{Addr: address})
	t.Cleanup(func() { client.Close() })
	return &Redis{process, client}
}

// StartSentinel serves a master, a replica and a Sentinel that knows both, and returns the URL for a node.
func StartSentinel(t testing.TB) (master, replica *Redis, url string) {
	t.Helper()
	master = StartRedis(t)
	replica = StartRedis(t, "--replicaof", "127.0.0.1", Port(master.Address))
	Eventually(t, "the replica follows", func() bool { return strings.Contains(replica.Client.Info(t.Context()).Val(), "master_link_status:up") })
	sentinel := StartRedis(t, WriteFile(t, t.TempDir(), "sentinel.conf", fmt.Sprintf(
		"sentinel monitor main 127.0.0.1 %s 1\nsentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 3000\n", Port(master.Address))), "--sentinel")
	Eventually(t, "the Sentinel knows the replica", func() bool {
		return strings.Contains(fmt.Sprint(sentinel.Client.Do(t.Context(), "SENTINEL", "REPLICAS", "main").Val()), "master-link-status:ok")
	})
	return master, replica, "redis://" + sentinel.Address + "?master_name=main"
}
