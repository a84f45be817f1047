// Package ldap is the front door that shows every realm as one read-only directory. Programs use it through
// package server.
package ldap

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	maxConnections = 4096
	// maxPerAddress leaves room for the others, and is above what a busy RADIUS or web server keeps open.
	maxPerAddress = 1024
	// turnsPerAddress searches of stores run at once for one address, which is below the stores' pools.
	turnsPerAddress = 4
	// acceptPause follows a failure to accept, which is mostly a lack of file descriptors.
	acceptPause = 100 * time.Millisecond
)

// Options are what the door works with.
type Options struct {
	Site edge.Site
	Base string
	// TLS, unless nil, turns StartTLS on.
	TLS *tls.Config
	// Cleartext takes passwords without TLS from any address.
	Cleartext bool
	// ShutdownTimeout is how long the operations under way get once Serve's context has ended.
	ShutdownTimeout time.Duration
	Metrics         *metrics.Metrics
	Log             *slog.Logger
}

// door serves one listener.
type door struct {
	options Options
	tree    tree

	mu          sync.Mutex
	connections int
	peers       map[netip.Addr]*peer
}

// peer is what the connections of one address share.
type peer struct {
	connections int
	turns       chan struct{}
}

// CheckBase says why a DN cannot be the tree's top, or returns nil.
func CheckBase(base string) error {
	_, err := newTree(base)
	return err
}

// Serve answers until the context ends, and then lets the operations under way finish. For LDAPS, the
// listener gives *tls.Conn.
func Serve(ctx context.Context, listener net.Listener, options Options) error {
	defer listener.Close()
	tree, err := newTree(options.Base)
	if err != nil {
		return err
	}
	d := &door{options: options, tree: tree, peers: map[netip.Addr]*peer{}}
	draining, drain := context.WithCancel(ctx)
	defer context.AfterFunc(draining, func() { listener.Close() })()
	working, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()

	var open sync.WaitGroup
	for {
		var socket net.Conn
		socket, err = listener.Accept()
		if err == nil {
			open.Go(func() { d.serveConnection(working, draining, socket) })
			continue
		}
		if errors.Is(err, net.ErrClosed) {
			break
		}
		options.Log.Warn("accepting an LDAP connection failed", "error", err)
		time.Sleep(acceptPause)
	}
	drain()
	defer time.AfterFunc(options.ShutdownTimeout, abort).Stop()
	open.Wait()
	if ctx.Err() == nil {
		return err
	}
	return nil
}

func (d *door) serveConnection(ctx, draining context.Context, socket net.Conn) {
	c := &conn{door: d, raw: socket, socket: socket}
	if encrypted, isTLS := socket.(*tls.Conn); isTLS {
		c.raw = encrypted.NetConn()
	}
	defer c.raw.Close()
	if address, err := netip.ParseAddrPort(socket.RemoteAddr().String()); err == nil {
		c.client = address.Addr().Unmap().WithZone("")
	}
	if c.peer = d.admit(c.client); c.peer == nil {
		d.options.Metrics.AnsweredLDAP("connect", busy)
		if !c.isEncrypted() {
			_, _ = socket.Write(disconnection(busy, "there are too many connections")) // It fits any socket's buffer.
		}
		return
	}
	defer d.leave(c.client)
	defer func() {
		if cause := recover(); cause != nil {
			d.options.Log.Error("an LDAP connection failed", "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	c.serve(ctx, draining)
}

// admit returns nil if there is no room. Otherwise leave must follow.
func (d *door) admit(client netip.Addr) *peer {
	d.mu.Lock()
	defer d.mu.Unlock()
	p := d.peers[text.ClientNetwork(client)]
	if p == nil {
		p = &peer{turns: make(chan struct{}, turnsPerAddress)}
	}
	if d.connections == maxConnections || p.connections == maxPerAddress {
		return nil
	}
	d.peers[text.ClientNetwork(client)] = p
	d.connections++
	p.connections++
	d.options.Metrics.ConnectedLDAP(1)
	return p
}

func (d *door) leave(client netip.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	p := d.peers[text.ClientNetwork(client)]
	d.connections--
	p.connections--
	if p.connections == 0 {
		delete(d.peers, text.ClientNetwork(client))
	}
	d.options.Metrics.ConnectedLDAP(-1)
}
