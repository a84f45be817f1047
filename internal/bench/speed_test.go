package bench

import (
	"flag"
	"fmt"
	"os"
	"testing"
	"time"
)

var (
	users      = flag.Int("users", 100_000, "users in each store; BenchmarkTenTimesTheUsers also makes ten times as many")
	turns      = flag.Int("turns", 7, "how often each side is loaded")
	turnLength = flag.Duration("turn", time.Second, "how long a turn lasts")
	soakLength = flag.Duration("soak", 10*time.Minute, "how long BenchmarkSoak runs")
	profiles   = flag.String("profiles", "", "`folder` for the profiles of each part of BenchmarkFloor")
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
	s, program := newStores(b, *users), build(b)
	floor := startFloor(b, s)
	for _, database := range databases {
		b.Run(database, func(b *testing.B) {
			ours := s.serveOn(b, newDatabase(b, database), program, 100)
			for _, kind := range kinds {
				ours.compare(b, "one-"+kind, floor, s.lookup(kind))
			}
			for _, kind := range kinds {
				ours.compare(b, "list-"+kind, floor, list(kind))
			}
			ours.compare(b, "editable", floor, s.editable)
			ours.compare(b, "set", floor, s.setAttribute)
		})
	}
}

func (s service) compare(b *testing.B, name string, floor target, w work) {
	b.Run(name, func(b *testing.B) {
		defer s.resetPeak()
		rate, floorRate, share := inTurns(b, side{s.target(), w}, side{floor, w})
		report(b, rate, "req/s", floorRate, "floor-req/s", 100*share, "%-of-floor", s.megabytes("VmHWM"), "peak-MB")
		if *profiles != "" {
			defer s.profile(b, 4)()
			side{s.target(), w}.rate(b, 4*time.Second)
		}
	})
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
	}
}
