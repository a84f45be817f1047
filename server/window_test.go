package server_test

import (
	"context"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/flatfile"
)

// countedStore counts the users that its lists hand out.
type countedStore struct {
	resolver.Resolver
	listed *atomic.Int64
}

func (c countedStore) List(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		for user, err := range c.Resolver.List(ctx, query) {
			if c.listed.Add(1); !yield(user, err) {
				return
			}
		}
	}
}

func TestAWalkByPositionReadsEachUserAFewTimesAndAsksThePoliciesForEveryPage(t *testing.T) {
	const count = 2500
	var listed atomic.Int64
	config := allDialects
	config.ResolverTypes = map[string]resolver.Type{"counted": {Open: func(c resolver.Config) (resolver.Resolver, error) {
		file, err := flatfile.Type().Open(c)
		return countedStore{file, &listed}, err
	}}}
	var lines, names []string
	for i := range count {
		names = append(names, fmt.Sprintf("u%04d", i))
		lines = append(lines, fmt.Sprintf("u%04d:x:%d:1:A B", i*7%count, i+1))
	}
	s := apitest.Start(t, config)
	s.AddRealm("many", "file", "counted", resolver.Settings{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", strings.Join(lines, "\n"))})
	client, login := everyDoor(s.Client), regexp.MustCompile(`"(?:username|onPremisesSamAccountName)":"(\w+)"`)
	for _, walk := range []struct {
		call        string
		first, step int
	}{
		{"GET /api/v4/users?order_by=username&sort=asc&per_page=100&page=%d", 1, 1},
		{"GET" + graph + "/users?$orderby=onPremisesSamAccountName&$top=100&$skiptoken=%d", 0, 100},
	} {
		listed.Store(0)
		var got []string
		for page := range count / 100 {
			for _, found := range login.FindAllStringSubmatch(client.OK(fmt.Sprintf(walk.call, walk.first+page*walk.step)).Body, -1) {
				got = append(got, found[1])
			}
		}
		if !slices.Equal(got, names) || listed.Load() > 3*count {
			t.Errorf("%s gave %d users, in order: %t, and read %d", walk.call, len(got), slices.IsSorted(got), listed.Load())
		}
	}

	const page = "GET /api/v4/users?active=true&order_by=username&sort=asc&page="
	client.OK(page + "1")
	s.OK("PUT /user/state?user=u0020&state=disabled")
	s.Policy("most", "admin", "policywrite")
	s.Policy("list", "admin", "userlist", "user", "*, !u0021")
	client.OK(page+"2").Says("u0022", "u0039").Lacks("u0020", "u0021", "u0040")
	if total := client.OK(page + "2").Header.Get("X-Total"); total != fmt.Sprint(count-2) {
		t.Errorf("a page that goes on with no walk counts %s users", total)
	}
}
