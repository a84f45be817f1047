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

var (
	loginMember = regexp.MustCompile(`"(?:username|onPremisesSamAccountName)":"(\w+)"`)
	nextLink    = regexp.MustCompile(`<http://[^/]*([^>]*)>; rel="next"|"@odata.nextLink":"http://[^/]*([^"]*)"`)
)

func loginsOn(page apitest.Reply) (names []string) {
	for _, found := range loginMember.FindAllStringSubmatch(page.Body, -1) {
		names = append(names, found[1])
	}
	return names
}

// linkedPage returns the path of the next page, or "".
func linkedPage(page apitest.Reply) string {
	link := nextLink.FindStringSubmatch(page.Header.Get("Link") + page.Body)
	if link == nil {
		return ""
	}
	return strings.ReplaceAll(link[1]+link[2], `\u0026`, "&")
}

func TestAWalkOverTwoNodesHasEachUserOnceWhileOthersCome(t *testing.T) {
	t.Parallel()
	var lines, names []string
	for i := range 1100 {
		names = append(names, fmt.Sprintf("u%04d", i))
		lines = append(lines, fmt.Sprintf("u%04d:x:%d:1:A B", i, i+1))
	}
	config := clusterOn(testrig.StartPostgres(t).URL)
	config.Dialects = allDialects.Dialects
	a, b := apitest.Start(t, config), apitest.Start(t, config)
	a.AddResolver("file", "passwdresolver", resolver.Settings{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", strings.Join(lines, "\n"))})
	a.AddResolver("own", "localresolver", nil)
	a.OK("POST /realm/many?resolvers=file,own")
	becomes(b.Client, "GET /user/profile?user=u0001", 200)
	nodes := []apitest.Client{everyDoor(a.Client), everyDoor(b.Client)}

	const gitlab = "/api/v4/users?order_by=username&sort=asc&per_page=100"
	for i, walk := range []struct {
		first       string
		countsPages bool
	}{{gitlab, false}, {gitlab, true}, {"/graph/v1.0/users?$orderby=onPremisesSamAccountName&$top=90", false}} {
		page := nodes[0].OK("GET " + walk.first)
		got, newcomer := loginsOn(page), fmt.Sprint("a", 9-i)
		a.OK("POST /user/?resolver=own&user=" + newcomer)
		if !walk.countsPages { // A link also tells the walk from another one of the same caller.
			nodes[0].OK("GET " + walk.first).Says(`"` + newcomer + `"`)
		}
		for number := 2; linkedPage(page) != ""; number++ {
			next := linkedPage(page)
			if walk.countsPages {
				next = fmt.Sprint(walk.first, "&page=", number)
			}
			page = nodes[(number+1)%2].OK("GET " + next)
			got = append(got, loginsOn(page)...)
		}
		if !slices.Equal(got, names) {
			t.Errorf("%+v gave %d users of %d, in order: %t", walk, len(got), len(names), slices.IsSorted(got))
		}
		names = slices.Insert(names, 0, newcomer)
	}
	for _, link := range []string{gitlab + "&page=2&walk=%27", "/graph/v1.0/users?$orderby=mail&$top=5&$skiptoken=5.x"} {
		if status := nodes[0].Do("GET " + link).Status; status != 400 {
			t.Errorf("%s answers %d", link, status)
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
	client := everyDoor(s.Client)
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
			got = append(got, loginsOn(client.OK(fmt.Sprintf(walk.call, walk.first+page*walk.step)))...)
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
