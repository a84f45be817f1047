package bench

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

const connections = 16

// target is where a load goes.
type target struct{ address, token string }

func (s service) target() target { return target{s.Address, s.Token} }

// request is "METHOD /path?query". A reply with the status 200 must hold want.
type request struct{ call, header, want string }

// work makes up requests.
type work func(*rand.Rand) request

func (s stores) lookup(kind string) work {
	return func(random *rand.Rand) request {
		name := nameOf(random.IntN(s.users))
		return request{call: "GET /user/?realm=" + kind + "&user=" + name, want: `"username":"` + name}
	}
}

// list takes what a resolver's cap lets through. A flat file has none, so there it asks for a page.
func list(kind string) work {
	page := map[string]string{"flat": fmt.Sprint("&limit=", listSize)}[kind]
	return func(*rand.Rand) request {
		return request{call: "GET /user/?realm=" + kind + page, want: `"username":"` + nameOf(listSize-1)}
	}
}

func (s stores) editable(random *rand.Rand) request {
	return request{call: "GET /user/editable_attributes/?realm=flat&user=" + nameOf(random.IntN(s.users))}
}

func (s stores) setAttribute(random *rand.Rand) request {
	return request{call: fmt.Sprintf("POST /user/attribute?realm=flat&user=%s&key=city&value=c%d", nameOf(random.IntN(s.users)), random.Int32())}
}

// outcome has how long the replies took, by their status.
type outcome struct {
	took    map[int][]time.Duration
	elapsed time.Duration
}

// run sends requests one after another on each connection. It is leaner than net/http's client, whose
// cost would be added to both sides and flatter their ratio.
func (to target) run(clients int, length time.Duration, next work) (outcome, error) {
	total, start := outcome{took: map[int][]time.Duration{}}, time.Now()
	failures := make([]error, clients)
	var running sync.WaitGroup
	var mu sync.Mutex
	for client := range clients {
		running.Go(func() {
			took, err := to.converse(start.Add(length), next)
			mu.Lock()
			defer mu.Unlock()
			for status, times := range took {
				total.took[status] = append(total.took[status], times...)
			}
			failures[client] = err
		})
	}
	running.Wait()
	total.elapsed = time.Since(start)
	return total, errors.Join(failures...)
}

func (to target) converse(until time.Time, next work) (map[int][]time.Duration, error) {
	conn, err := net.Dial("tcp", to.address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := conn.SetDeadline(until.Add(time.Minute)); err != nil {
		return nil, err
	}
	random, took := rand.New(rand.NewPCG(rand.Uint64(), 0)), map[int][]time.Duration{}
	var body bytes.Buffer
	for replies, start := bufio.NewReaderSize(conn, 64<<10), time.Now(); start.Before(until); start = time.Now() {
		r := next(random)
		if _, err := fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: bench\r\nAuthorization: %s\r\n%s\r\n", r.call, to.token, r.header); err != nil {
			return nil, err
		}
		reply, err := http.ReadResponse(replies, nil)
		if err != nil {
			return nil, err
		}
		body.Reset()
		if _, err := body.ReadFrom(reply.Body); errors.Join(err, reply.Body.Close()) != nil {
			return nil, err
		}
		isLogin := strings.HasPrefix(r.call, "POST /auth")
		if reply.StatusCode != http.StatusOK && !isLogin || !bytes.Contains(body.Bytes(), []byte(r.want)) {
			return nil, fmt.Errorf("%s: %s %.300s", r.call, reply.Status, body.Bytes())
		}
		took[reply.StatusCode] = append(took[reply.StatusCode], time.Since(start))
	}
	return took, nil
}

// side is one of the two that are compared.
type side struct {
	target
	work
}

func (s side) rate(t testing.TB, length time.Duration) float64 {
	result := testrig.Must(s.run(connections, length, s.work))(t)
	return float64(len(result.took[http.StatusOK])) / result.elapsed.Seconds()
}

// loaded is anything that can be loaded for a while, and says how many requests a second it answered.
type loaded interface {
	rate(t testing.TB, length time.Duration) float64
}

// inTurns returns the median requests a second of each side, and the median of a's share of b's in the
// same turn. A shared machine's speed drifts, so only that share can be trusted.
func inTurns(t testing.TB, a, b loaded) (rateA, rateB, share float64) {
	a.rate(t, *turnLength) // To warm up.
	b.rate(t, *turnLength)
	var ratesA, ratesB, shares []float64
	for turn := range *turns {
		ratesA, ratesB = append(ratesA, a.rate(t, *turnLength)), append(ratesB, b.rate(t, *turnLength))
		shares = append(shares, ratesA[turn]/ratesB[turn])
	}
	return percentile(ratesA, 50), percentile(ratesB, 50), percentile(shares, 50)
}

func percentile[T float64 | time.Duration](values []T, percent int) T {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[(len(values)-1)*percent/100]
}
