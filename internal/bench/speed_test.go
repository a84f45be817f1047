package bench

import (
	"flag"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"
)

var (
	users      = flag.Int("users", 100_000, "users in each store; BenchmarkTenTimesTheUsers also makes ten times as many")
	turns      = flag.Int("turns", 7, "how often each side is loaded")
	turnLength = flag.Duration("turn", time.Second, "how long a turn lasts")
	soakLength = flag.Duration("soak", 10*time.Minute, "how long BenchmarkSoak runs")
	profiles   = flag.String("profiles", "", "`folder` for a CPU profile of each part of BenchmarkFloor")
)

func TestMain(m *testing.M) {
	if settings := os.Getenv(floorVariable); settings != "" {
		fmt.Println(runFloor(settings))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// report takes pairs of a figure and its unit. They stand in place of the time per iteration.
func report(b *testing.B, pairs ...any) {
	b.ReportMetric(0, "ns/op")
	for i := 0; i < len(pairs); i += 2 {
		b.ReportMetric(pairs[i].(float64), pairs[i+1].(string))
	}
}

func BenchmarkFloor(b *testing.B) {
	s := newStores(b, *users)
	ours, floor := s.serve(b, build(b), 100), startFloor(b, s)
	compare := func(name string, w work) {
		b.Run(name, func(b *testing.B) {
			defer ours.resetPeak()
			rate, floorRate, share := inTurns(b, side{ours.target(), w}, side{floor, w})
			report(b, rate, "req/s", floorRate, "floor-req/s", 100*share, "%-of-floor", ours.megabytes("VmHWM"), "peak-MB")
			if *profiles != "" {
				defer ours.profile(b, 4)()
				side{ours.target(), w}.rate(b, 4*time.Second)
			}
		})
	}
	for _, kind := range kinds {
		compare("one-"+kind, s.lookup(kind))
	}
	for _, kind := range kinds {
		compare("list-"+kind, list(kind))
	}
	compare("editable", s.editable)
	compare("set", s.setAttribute)
}

func BenchmarkHundredTimesThePolicies(b *testing.B) {
	s, program := newStores(b, *users), build(b)
	few, many := s.serve(b, program, 10), s.serve(b, program, 1000)
	compare := func(name string, w work) {
		b.Run(name, func(b *testing.B) {
			_, rate, cost := inTurns(b, side{few.target(), w}, side{many.target(), w})
			report(b, rate, "req/s", cost, "times-the-cost")
		})
	}
	compare("one-flat", s.lookup("flat"))
	compare("editable", s.editable)
	compare("set", s.setAttribute)
}

func BenchmarkTenTimesTheUsers(b *testing.B) {
	small, large, program := newStores(b, *users), newStores(b, 10**users), build(b)
	few, many := small.serve(b, program, 100), large.serve(b, program, 100)
	for _, kind := range kinds {
		b.Run("one-"+kind, func(b *testing.B) {
			_, rate, cost := inTurns(b, side{few.target(), small.lookup(kind)}, side{many.target(), large.lookup(kind)})
			report(b, rate, "req/s", cost, "times-the-cost")
		})
		b.Run("walk-"+kind, func(b *testing.B) {
			short := []time.Duration{few.walk(b, kind, small.users)}
			long := many.walk(b, kind, large.users)
			short = append(short, few.walk(b, kind, small.users), few.walk(b, kind, small.users))
			report(b, percentile(short, 50).Seconds(), "s-for-few", long.Seconds(), "s-for-many", float64(long)/float64(percentile(short, 50)), "times-the-cost")
		})
	}
}

// walk times a list of a whole realm, page by page.
func (s service) walk(t testing.TB, realm string, want int) time.Duration {
	client, start, count := s.Client, time.Now(), 0
	client.T = t
	for cursor := ""; count == 0 || cursor != ""; {
		page := client.OK("GET /user/?limit=1000&realm=" + realm + "&cursor=" + url.QueryEscape(cursor))
		count, cursor = count+strings.Count(page.Body, `"username":`), page.Next()
	}
	if count != want {
		t.Fatalf("the walk gave %d users of %d", count, want)
	}
	return time.Since(start)
}
