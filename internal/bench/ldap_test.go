package bench

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// directory is a place to look users up in, with the Go client.
type directory struct{ url, dn, password, base string }

// lookedUp are the attributes that slapd's entries have, so that both sides send the same.
var lookedUp = []string{"uid", "cn", "givenName", "sn", "mail", "mobile", "telephoneNumber", "description"}

func (d directory) connect(t testing.TB) *ldap.Conn {
	conn := testrig.Must(ldap.DialURL(d.url))(t)
	testrig.Check(t, conn.Bind(d.dn, d.password))
	return conn
}

func (d directory) search(filter string) *ldap.SearchRequest {
	return &ldap.SearchRequest{BaseDN: d.base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: lookedUp}
}

// rate returns the lookups a second.
func (d directory) rate(t testing.TB, length time.Duration) float64 {
	var done atomic.Int64
	var running sync.WaitGroup
	start := time.Now()
	for range connections {
		conn := d.connect(t)
		running.Go(func() {
			defer conn.Close()
			for time.Since(start) < length {
				name := nameOf(rand.IntN(*users))
				found, err := conn.Search(d.search("(uid=" + name + ")"))
				if err != nil || len(found.Entries) != 1 || found.Entries[0].GetAttributeValue("uid") != name {
					t.Errorf("%s was not found: %v", name, err)
					return
				}
				done.Add(1)
			}
		})
	}
	running.Wait()
	return float64(done.Load()) / time.Since(start).Seconds()
}

// walk times a paged search that has to find so many users. It keeps none, or the client's own heap would be timed.
func (d directory) walk(t testing.TB, want int) time.Duration {
	conn, start := d.connect(t), time.Now()
	defer conn.Close()
	request, paging, count := d.search("(uid=*)"), ldap.NewControlPaging(500), 0
	request.Controls = []ldap.Control{paging}
	for isFirst := true; isFirst || len(paging.Cookie) > 0; isFirst = false {
		page := testrig.Must(conn.Search(request))(t)
		count += len(page.Entries)
		paging.Cookie = ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging).Cookie
	}
	if count != want {
		t.Fatalf("the walk gave %d users of %d", count, want)
	}
	return time.Since(start)
}

func (s service) directory(realm string) directory {
	return directory{"ldap://" + s.ldap, apitest.AdminDN, s.OK("POST /auth/token?name=ldap").Token(), "ou=people,o=" + realm + ",dc=realmkeep"}
}

func BenchmarkLDAPDoor(b *testing.B) {
	all, tenth, program := newStores(b, *users), newStores(b, *users/10), build(b)
	ours, small := all.serve(b, program, 100), tenth.serve(b, program, 100)
	settings := all.settings["ldap"]
	slapd := directory{settings["LDAPURI"], settings["BINDDN"], settings["BINDPW"], settings["LDAPBASE"]}
	for _, kind := range kinds {
		b.Run("one-"+kind, func(b *testing.B) {
			door := ours.directory(kind)
			rate, slapdRate, share := inTurns(b, door, slapd)
			report(b, rate, "lookups/s", slapdRate, "slapd-lookups/s", 100*share, "%-of-slapd")
			if *profiles != "" {
				defer ours.profile(b, 4)()
				door.rate(b, 4*time.Second)
			}
		})
		b.Run("walk-"+kind, func(b *testing.B) {
			few := small.directory(kind)
			short := []time.Duration{few.walk(b, tenth.users), few.walk(b, tenth.users)}
			ours.resetPeak()
			before := ours.megabytes("VmRSS")
			long := ours.directory(kind).walk(b, all.users)
			short = append(short, few.walk(b, tenth.users))
			report(b, long.Seconds(), "s", float64(long)/float64(percentile(short, 50)), "times-a-tenth", ours.megabytes("VmHWM")-before, "more-MB")
		})
	}
}
