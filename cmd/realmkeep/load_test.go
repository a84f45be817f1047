package main

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	loadWorkers = 4
	// Each worker stops by itself after this many rounds. The users have room for all their attributes.
	maxRounds = 10_000
	loadUsers = 100
)

// load reads and writes until it is stopped, and remembers what was acknowledged.
type load struct {
	apitest.Client
	stopped atomic.Bool
	running sync.WaitGroup

	mu       sync.Mutex
	written  map[string]string // user by key
	ended    []string
	failures []string
}

func setUpLoad(admin apitest.Client) {
	var file strings.Builder
	for i := range loadUsers {
		fmt.Fprintf(&file, "u%d:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=:%[1]d:1::/:\n", i) // "password"
	}
	admin.AddRealm("campus", "flat", "passwdresolver", resolver.Settings{"fileName": testrig.WriteFile(admin.T, admin.T.TempDir(), "passwd", file.String())})
	admin.CloseAdminScope()
}

func startLoad(admin apitest.Client) *load {
	l := &load{Client: admin, written: map[string]string{}}
	admin.T.Cleanup(l.stop)
	for worker := range loadWorkers {
		l.running.Go(func() {
			for round := 0; round < maxRounds && !l.stopped.Load(); round++ {
				l.round(fmt.Sprint("u", round%loadUsers), fmt.Sprintf("k%d-%d", worker, round))
				time.Sleep(20 * time.Millisecond)
			}
		})
	}
	return l
}

func (l *load) round(user, key string) {
	try := func(c apitest.Client, call string, acknowledged func(apitest.Reply)) {
		reply, err := c.Try(call)
		l.mu.Lock()
		defer l.mu.Unlock()
		if err != nil || reply.Status != 200 {
			l.failures = append(l.failures, fmt.Sprint(call, ": ", err, " ", reply.Status, " ", reply.Body))
		} else {
			acknowledged(reply)
		}
	}
	try(l.Client, "POST /user/attribute?value=1&user="+user+"&key="+key, func(apitest.Reply) { l.written[key] = user })
	try(l.Client, "GET /user/?realm=campus&user="+user, func(apitest.Reply) {})
	token := ""
	if try(l.Client, "POST /auth?password=password&username="+user, func(reply apitest.Reply) { token = reply.Token() }); token != "" {
		try(l.As(token), "DELETE /auth", func(apitest.Reply) { l.ended = append(l.ended, token) })
	}
}

func (l *load) stop() {
	l.stopped.Store(true)
	l.running.Wait()
}

// progress waits until so many more writes have been acknowledged.
func (l *load) progress(more int) {
	count := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.written)
	}
	goal := count() + more
	testrig.Eventually(l.T, "writes go on", func() bool { return count() >= goal })
}

// takeFailures returns the requests that failed since it was last called.
func (l *load) takeFailures() (failures []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	failures, l.failures = l.failures, nil
	return failures
}

// verify looks on a node for every acknowledged write, its audit row, and every logout.
func (l *load) verify(t *testing.T, node apitest.Client) {
	t.Helper()
	admin, records := node.As(l.Token), map[any]apitest.JSON{}
	for _, record := range apitest.Value[[]apitest.JSON](admin.OK("GET /user/?realm=campus")) {
		records[record["username"]] = record
	}
	log := admin.OK("GET /audit/all.csv?success=1&action=POST /user/attribute").Body
	for key, user := range l.written {
		if audited := strings.Contains(log, `""`+key+`""`); records[user][key] != "1" || !audited {
			t.Errorf("the write of %s was acknowledged; it reads %v, and is audited: %t", key, records[user][key], audited)
		}
	}
	for _, token := range l.ended {
		node.As(token).Do("GET /user/").Want(401, 4305)
	}
	t.Logf("%d writes and %d logouts were acknowledged and found", len(l.written), len(l.ended))
}
