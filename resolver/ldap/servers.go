package ldap

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/resolver"
)

const (
	roundRobin = "ROUND_ROBIN"
	random     = "RANDOM"
)

type server struct {
	url *url.URL
	// outage is nil while the server is thought to work.
	outage  atomic.Pointer[outage]
	probing atomic.Bool
}

type outage struct {
	since time.Time
	cause *linkError
}

// serverList chooses the server for a new connection, and remembers which ones failed.
type serverList struct {
	link *linkSettings
	all  []*server
	turn atomic.Uint32
	log  *slog.Logger
	// lifetime ends the probes when the resolver is closed.
	lifetime context.Context
}

// connect runs use on a new connection to one server after another, until one gives an answer.
// use owns the connection.
func (l *serverList) connect(ctx context.Context, use func(*conn) (retry bool, err error)) error {
	failures := map[*server]*linkError{}
	for range l.link.rounds {
		for _, s := range l.inOrder() {
			if earlier := failures[s]; earlier != nil && earlier.timedOut {
				continue // One request pays for a silent server once.
			}
			c, err := dial(ctx, l.link, s)
			retry := true
			if err == nil {
				retry, err = use(c)
			}
			failure, failed := errors.AsType[*linkError](err)
			if ctx.Err() == nil {
				l.record(s, failure)
			}
			if !failed || !retry {
				return err
			}
			failures[s] = failure
		}
	}
	var reasons []string
	for _, s := range l.all {
		reasons = append(reasons, failures[s].Error())
	}
	return &resolver.UnavailableError{Reason: strings.Join(reasons, "; ")}
}

// inOrder puts the servers that failed last, so that they are tried only when nothing else is left.
func (l *serverList) inOrder() []*server {
	first := 0
	switch l.link.strategy {
	case roundRobin:
		first = int((l.turn.Add(1) - 1) % uint32(len(l.all)))
	case random:
		first = rand.IntN(len(l.all)) //nolint:gosec // It only spreads load.
	}
	var up, down []*server
	for _, s := range slices.Concat(l.all[first:], l.all[:first]) {
		if s.outage.Load() == nil {
			up = append(up, s)
		} else {
			down = append(down, s)
		}
	}
	return append(up, down...)
}

// record notes a failure, or for nil that the server works.
func (l *serverList) record(s *server, failure *linkError) {
	if failure == nil {
		if s.outage.Swap(nil) != nil {
			l.log.Info("LDAP server is back", "server", s.url.String())
		}
	} else if s.outage.Swap(&outage{time.Now(), failure}) == nil {
		l.log.Warn("LDAP server failed", "server", s.url.String(), "reason", failure.reason)
	}
}

// probeSkipped tries failed servers again after SERVERPOOL_SKIP, in the background, so that no request
// pays for finding out that one is still down.
func (l *serverList) probeSkipped() {
	for _, s := range l.all {
		if o := s.outage.Load(); o != nil && time.Since(o.since) >= l.link.skip && s.probing.CompareAndSwap(false, true) {
			go l.probe(s)
		}
	}
}

func (l *serverList) probe(s *server) {
	defer s.probing.Store(false)
	c, err := dial(l.lifetime, l.link, s)
	if err == nil {
		defer c.close()
		_, err = c.read(l.lifetime, "", anyEntry, noAttributes)
	}
	if failure, _ := errors.AsType[*linkError](err); l.lifetime.Err() == nil {
		l.record(s, failure)
	}
}

func (l *serverList) complaints() []string {
	var complaints []string
	for _, s := range l.all {
		if o := s.outage.Load(); o != nil {
			complaints = append(complaints, o.cause.Error())
		}
	}
	return complaints
}
