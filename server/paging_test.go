package server_test

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

// walk follows a list's cursors to its end. between runs after each page.
func walk(c apitest.Client, query string, between func(page int)) (names []string) {
	c.T.Helper()
	for page, cursor := 1, ""; ; page++ {
		reply := c.OK("GET /user/?" + query + "&cursor=" + cursor)
		if names, cursor = append(names, reply.Names()...), reply.Next(); cursor == "" {
			reply.Says(`"next":null`)
			return names
		}
		if between != nil {
			between(page)
		}
	}
}

func TestPagesOfAnySizeHaveEverybodyOnce(t *testing.T) {
	s := campus(t)
	s.AddResolver("dir", "ldapresolver", testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(nil))
	s.AddResolver("down", "passwdresolver", resolver.Settings{"fileName": "/no/such/file"})
	s.OK("POST /realm/all", JSON{"resolvers": "staff, dir, down, flat, desk, local"})
	s.CloseAdminScope()
	s.Policy("some", "admin", "userlist", "adminuser", "kim", "user", "*, !ivo, !emil")
	for _, c := range []apitest.Client{s.Client, s.Login("kim@helpdesk")} {
		for _, query := range []string{"realm=all", "realm=all&user=sam", "realm=all&username=*a*"} {
			want := c.OK("GET /user/?" + query).Names()
			for limit := 1; limit <= len(want)+1; limit++ {
				if got := walk(c, fmt.Sprint(query, "&limit=", limit), nil); !slices.Equal(got, want) {
					t.Errorf("%s in pages of %d: got %q, want %q", query, limit, got, want)
				}
			}
		}
	}
}

func TestACursorWidensNothing(t *testing.T) {
	s := campus(t)
	kim := s.Login("kim@helpdesk")
	cursor := kim.OK("GET /user/?realm=campus&limit=2").Next()
	kim.Do("GET /user/?realm=guests&limit=2&cursor="+cursor).Want(400, 905)
	kim.Do("GET /user/?realm=campus&limit=2&cursor=x"+cursor).Want(400, 905)
	s.Do("GET /user/?realm=campus&limit=2&cursor="+cursor).Want(400, 905)
	s.Do("GET /user/?limit=1001").Want(400, 905)
	s.CloseAdminScope()
	kim.Do("GET /user/?realm=campus&limit=2&cursor="+cursor).Want(403, 303)
}

func TestAnOutageInTheMiddleOfAWalkLosesNobody(t *testing.T) {
	s := campus(t)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddResolver("dir", "ldapresolver", directory.Settings(nil))
	s.OK("POST /realm/school", JSON{"resolvers": "dir, flat"})
	next := "GET /user/?realm=school&limit=2&cursor=" + s.OK("GET /user/?realm=school&limit=2").Lists("hana ivo").Next()
	directory.Stop()
	s.Do(next).Want(503, 903)
	directory.Restart()
	s.OK(next).Lists("jürgen sam")
}

func TestWalkingAHundredThousandUsers(t *testing.T) {
	t.Parallel()
	const count = 100_000
	lines := func(format string) string {
		var all strings.Builder
		for i := range count {
			fmt.Fprintf(&all, format, i)
		}
		return all.String()
	}
	for kind, prepare := range map[string]func(*testing.T, *apitest.Service) resolver.Settings{
		"passwdresolver": func(t *testing.T, _ *apitest.Service) resolver.Settings {
			return resolver.Settings{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", lines("u%d:x:%[1]d:1::/:\n"))}
		},
		"sqlresolver": func(t *testing.T, _ *apitest.Service) resolver.Settings {
			db := testrig.StartPostgres(t)
			db.Run(t, `CREATE TABLE t (id UUID PRIMARY KEY, name TEXT); INSERT INTO t SELECT gen_random_uuid(), 'u' || generate_series(1, 100000); ANALYZE`)
			return testrig.With(db.Settings, resolver.Settings{"Table": "t", "Map": "userid: id\nusername: name"})
		},
		"ldapresolver": func(t *testing.T, _ *apitest.Service) resolver.Settings {
			return testrig.StartSlapd(t, testrig.SlapdOptions{
				LDIF:     "dn: ou=many," + testrig.Suffix + "\nobjectClass: organizationalUnit\n\n" + lines("dn: uid=u%d,ou=many,"+testrig.Suffix+"\nobjectClass: account\n\n"),
				Database: "limits users size=500 size.prtotal=unlimited",
			}).Settings(resolver.Settings{"LDAPBASE": "ou=many," + testrig.Suffix, "LDAPSEARCHFILTER": "", "USERINFO": ""})
		},
	} {
		t.Run(kind, func(t *testing.T) {
			s := apitest.Start(t, allDialects)
			s.AddRealm("big", "big", kind, prepare(t, s))
			// A restart shows that a cursor needs nothing of the node that made it.
			names := walk(s.Client, "realm=big&limit=1000&attributes=username", func(page int) {
				if page == 1 || page == 50 {
					s.Restart()
				}
			})
			if distinct := len(slices.Compact(slices.Sorted(slices.Values(names)))); len(names) != count || distinct != count {
				t.Errorf("got %d users, %d of them distinct", len(names), distinct)
			}
			if kind == "passwdresolver" {
				testBigGraphLists(t, s, names)
			}
		})
	}
}

// testBigGraphLists counts the calls to the store, to see that there is none for each user.
func testBigGraphLists(t *testing.T, s *apitest.Service, names []string) {
	const members = 10_000
	s.OK("POST /group/many")
	s.OK("POST /group/many/members", JSON{"users": names[:members]})
	listener := testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	go func() { _ = s.Server().ServeMetrics(t.Context(), listener) }()
	calls := func() (sum int) {
		scraped := apitest.Client{T: t, URL: "http://" + listener.Addr().String()}.OK("GET /metrics").Body
		for _, line := range regexp.MustCompile(`resolver_duration_seconds_count\S+ (\d+)`).FindAllStringSubmatch(scraped, -1) {
			sum += testrig.Must(strconv.Atoi(line[1]))(t)
		}
		return sum
	}
	before := calls()
	all, group := decode[struct{ Value []struct{} }](s.OK("GET /graph/v1.0/users")), decode[[]struct{}](s.OK("GET /graph/v1.0/groups/many/members"))
	if made := calls() - before; len(all.Value) != len(names) || len(group) != members || made > 200 {
		t.Errorf("got %d users and %d members by %d calls to the store", len(all.Value), len(group), made)
	}
}
