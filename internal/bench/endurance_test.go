package bench

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

// BenchmarkIdle makes the first start each time, which creates the database and hashes a password.
func BenchmarkIdle(b *testing.B) {
	program := build(b)
	var ready, resident []float64
	for range *turns {
		start := time.Now()
		s := startService(b, program, "--data", b.TempDir())
		s.OK("GET /healthz/readyz")
		ready = append(ready, time.Since(start).Seconds())
		time.Sleep(2 * time.Second)
		resident = append(resident, s.megabytes("VmRSS"))
		s.Stop()
	}
	report(b, percentile(ready, 50), "s-until-ready", percentile(resident, 50), "MB")
}

// BenchmarkGuessing looks SQL users up while 200 clients guess passwords in the same realm. A name that
// exists costs a hash, and one that does not a scan of the table.
func BenchmarkGuessing(b *testing.B) {
	s, program := newStores(b, *users), build(b)
	for _, kind := range []struct {
		name, prefix string
		addresses    int
	}{{"one-address", "", 1}, {"many-addresses", "", 1 << 16}, {"unknown-names", "x", 1 << 16}} {
		b.Run(kind.name, func(b *testing.B) {
			ours, length := s.serve(b, program, 100), 30**turnLength
			guessed := make(chan error, 1)
			var guesses outcome
			go func() {
				var err error
				guesses, err = ours.target().run(200, length, func(random *rand.Rand) request {
					from := random.IntN(kind.addresses)
					return request{
						call:   "POST /auth?password=wrong&realm=sql&username=" + kind.prefix + nameOf(random.IntN(s.users)),
						header: fmt.Sprintf("X-Forwarded-For: 198.18.%d.%d\r\n", from>>8, from&255),
					}
				})
				guessed <- err
			}()
			lookups := testrig.Must(ours.target().run(connections, length, s.lookup("sql")))(b).took[http.StatusOK]
			testrig.Check(b, <-guessed)
			excess := slices.Concat(guesses.took[http.StatusTooManyRequests], guesses.took[http.StatusServiceUnavailable])
			milliseconds := func(times []time.Duration, percent int) float64 { return percentile(times, percent).Seconds() * 1000 }
			report(b, milliseconds(lookups, 99), "lookup-p99-ms", float64(len(lookups))/length.Seconds(), "lookups/s",
				float64(len(guesses.took[http.StatusUnauthorized])), "checked", milliseconds(guesses.took[http.StatusUnauthorized], 99), "checked-p99-ms", float64(len(excess)), "excess",
				milliseconds(excess, 50), "excess-p50-ms", milliseconds(excess, 99), "excess-p99-ms", ours.megabytes("VmHWM"), "peak-MB")
		})
	}
}

// BenchmarkSoak runs a mixed load, and looks at the process after each tenth of it.
func BenchmarkSoak(b *testing.B) {
	s := newStores(b, *users)
	ours := s.serve(b, build(b), 100)
	mixed := func(random *rand.Rand) request {
		switch kind, roll := kinds[random.IntN(len(kinds))], random.IntN(10_000); {
		case roll < 2:
			return request{call: "POST /auth?realm=flat&password=" + url.QueryEscape(userPassword) + "&username=" + nameOf(random.IntN(s.users))}
		case roll < 100:
			return list(kind)(random)
		case roll < 1000:
			return s.setAttribute(random)
		case roll < 2000:
			return s.editable(random)
		default:
			return s.lookup(kind)(random)
		}
	}
	var resident, goroutines, files []float64
	requests := 0.0
	for range 10 {
		requests += side{ours.target(), mixed}.rate(b, *soakLength/10)
		resident = append(resident, ours.megabytes("VmRSS"))
		time.Sleep(100 * time.Millisecond) // For it to notice that the connections were closed.
		goroutines, files = append(goroutines, ours.gauge("go_goroutines")), append(files, ours.gauge("process_open_fds"))
	}
	b.Logf("resident MB %.0f, goroutines %v, open files and connections %v", resident, goroutines, files)
	report(b, requests/10, "req/s", ours.megabytes("VmHWM"), "peak-MB", percentile(resident[1:4], 50), "early-MB", percentile(resident[7:], 50), "late-MB")
}
