package bench

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"
)

// walks are the first pages of a whole list at each HTTP door. Those of other programs are in the default realm.
var walks = []struct{ name, first string }{
	{"native", "/user/?limit=1000&realm=REALM"},
	{"gitlab", "/api/v4/users?per_page=100"},
	{"gitlab-sorted", "/api/v4/users?per_page=100&order_by=name"},
	{"graph", "/graph/v1.0/users?$top=100"},
	{"graph-sorted", "/graph/v1.0/users?$top=100&$orderby=displayName"},
}

// BenchmarkWalks compares a realm with one of a tenth of its users. One service has both, so that they meet the same heap.
func BenchmarkWalks(b *testing.B) {
	small, large, program, db := newStores(b, *users/10), newStores(b, *users), build(b), newDatabase(b, sqlite)
	small.prefix = "few-"
	small.importInto(b, db, program, 100)
	s := large.serveOn(b, db, program, 100)
	for _, kind := range kinds {
		for _, each := range []stores{small, large} {
			s.OK("POST /defaultrealm/" + each.prefix + kind)
			s.With("Authorization", "Bearer "+s.Token).OK("GET /api/v4/users") // Everybody gets their permanent ids.
		}
		for _, w := range walks {
			b.Run(kind+"-"+w.name, func(b *testing.B) {
				defer s.resetPeak()
				through := func(each stores) float64 {
					s.OK("POST /defaultrealm/" + each.prefix + kind)
					return s.walk(b, strings.Replace(w.first, "REALM", each.prefix+kind, 1), each.users)
				}
				short := []float64{through(small), through(small)}
				long := through(large)
				short = append(short, through(small))
				report(b, long, "s", long/percentile(short, 50), "times-a-tenth", s.megabytes("VmHWM"), "peak-MB")
			})
		}
	}
}

var nextLink = regexp.MustCompile(`<([^>]*)>; rel="next"|"@odata.nextLink":"([^"]*)"`)

// walk follows a list to its end, and returns the seconds.
func (s service) walk(t testing.TB, first string, want int) float64 {
	client, start, count := s.With("Authorization", "Bearer "+s.Token), time.Now(), 0
	client.T = t
	for path := first; path != ""; {
		page := client.OK("GET " + path)
		count += strings.Count(page.Body, `"username":`) + strings.Count(page.Body, `"onPremisesSamAccountName":`)
		path = ""
		if link := nextLink.FindStringSubmatch(page.Header.Get("Link") + page.Body[max(len(page.Body)-1000, 0):]); link != nil {
			path = strings.ReplaceAll(strings.TrimPrefix(link[1]+link[2], s.URL), `\u0026`, "&")
		} else if strings.HasPrefix(first, "/user/") && page.Next() != "" {
			path = first + "&cursor=" + url.QueryEscape(page.Next())
		}
	}
	if count != want {
		t.Fatalf("the walk gave %d users of %d", count, want)
	}
	return time.Since(start).Seconds()
}
