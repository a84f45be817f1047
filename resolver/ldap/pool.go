package ldap

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// Firewalls drop idle connections without a word, and using one of those costs a TIMEOUT.
	maxIdleTime = 2 * time.Minute
	// Connections move back to a server that has recovered.
	maxLifetime = 10 * time.Minute
)

// pool holds the connections that are bound as the service. Users bind on their own, which are never reused.
type pool struct {
	link    linkSettings
	servers *serverList
	stop    context.CancelFunc

	serviceSlots, userSlots chan struct{}

	mu   sync.Mutex
	idle []*conn
}

func newPool(link linkSettings, log *slog.Logger) *pool {
	lifetime, stop := context.WithCancel(context.Background())
	p := &pool{link: link, stop: stop, serviceSlots: make(chan struct{}, link.poolSize), userSlots: make(chan struct{}, link.poolSize)}
	p.servers = &serverList{link: &p.link, log: log, lifetime: lifetime}
	for _, address := range link.urls {
		p.servers.all = append(p.servers.all, &server{url: address})
	}
	return p
}

// asService runs work on a bound connection, and again on another if that one fails before it is committed.
func (p *pool) asService(ctx context.Context, work func(*conn) error) error {
	if err := p.enter(ctx, p.serviceSlots); err != nil {
		return err
	}
	defer func() { <-p.serviceSlots }()
	use := func(c *conn) (retry bool, err error) {
		defer p.release(c)
		c.committed = false
		err = work(c)
		return !c.committed, err
	}
	if c := p.takeIdle(); c != nil {
		retry, err := use(c)
		failure, failed := errors.AsType[*linkError](err)
		if failed && failure.timedOut {
			p.servers.record(c.server, failure)
		}
		if !failed || !retry {
			return explain(err)
		}
	}
	return explain(p.servers.connect(ctx, func(c *conn) (bool, error) {
		if err := p.bindService(ctx, c); err != nil {
			c.close()
			return true, err
		}
		return use(c)
	}))
}

// asUser runs work on a new connection that is not bound yet.
func (p *pool) asUser(ctx context.Context, work func(*conn) error) error {
	if err := p.enter(ctx, p.userSlots); err != nil {
		return err
	}
	defer func() { <-p.userSlots }()
	return explain(p.servers.connect(ctx, func(c *conn) (bool, error) {
		defer c.close()
		err := work(c)
		return !c.committed, err
	}))
}

// enter waits long enough for those ahead to have tried every server.
func (p *pool) enter(ctx context.Context, slots chan struct{}) error {
	p.servers.probeSkipped()
	select {
	case slots <- struct{}{}:
		return nil // Without the cost of a timer.
	default:
	}
	select {
	case slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(p.link.timeout * time.Duration(len(p.link.urls))):
		return &resolver.UnavailableError{Reason: "all connections to the directory are busy"}
	}
}

func (p *pool) bindService(ctx context.Context, c *conn) error {
	if p.link.bindDN == "" {
		return nil
	}
	if p.link.password == "" {
		return &resolver.UnavailableError{Reason: "BINDDN is set and BINDPW is not"}
	}
	err := c.exchange(ctx, func() error { return c.Bind(p.link.bindDN, p.link.password) })
	if ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
		return &resolver.UnavailableError{Reason: "the directory refuses BINDDN and BINDPW: invalid credentials", Err: err}
	}
	return err
}

func (p *pool) takeIdle() *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 {
		c := p.idle[len(p.idle)-1]
		p.idle = p.idle[:len(p.idle)-1]
		if !c.IsClosing() && c.server.outage.Load() == nil && time.Since(c.used) < maxIdleTime && time.Since(c.opened) < maxLifetime {
			return c
		}
		c.close()
	}
	return nil
}

func (p *pool) release(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.broken || len(p.idle) >= p.link.poolSize {
		c.close()
		return
	}
	c.used = time.Now()
	p.idle = append(p.idle, c)
}

func (p *pool) close() {
	p.stop()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		c.close()
	}
	p.idle = nil
}
