package ldap

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/ber"
)

const (
	// A client that has not bound needs no more than a DN and a password.
	maxAnonymousMessage = 16 << 10
	maxMessage          = 256 << 10
	// maxUnderWay operations run at once on a connection. The next is read when one has ended.
	maxUnderWay = 16

	anonymousIdleTime = time.Minute
	idleTime          = 15 * time.Minute
	// linkIdleTime is for eduMFA, whose workers keep a connection for good. TCP's keep-alive finds a dead one.
	linkIdleTime = 365 * 24 * time.Hour
	// messageTime is for the rest of a message that has begun, and for a TLS handshake.
	messageTime = 10 * time.Second
	// writeTime is how long a client may go without taking what it has asked for.
	writeTime = 30 * time.Second
)

// conn is one client's connection. One goroutine reads it, and hands searches to its workers.
type conn struct {
	door   *door
	peer   *peer
	client netip.Addr
	// raw is the connection as it was accepted. socket and reader change with StartTLS.
	raw, socket net.Conn
	reader      *bufio.Reader
	writing     sync.Mutex

	bound atomic.Pointer[binding]
	// hangUp ends all operations.
	hangUp context.CancelFunc

	jobs     chan func()
	workers  int
	underWay sync.WaitGroup
	// cancels has, by message id, the function that abandons each operation under way.
	cancels sync.Map
}

// serve returns when the client has left, or when draining has ended and all that was asked is answered.
func (c *conn) serve(ctx, draining context.Context) {
	ctx, c.hangUp = context.WithCancel(ctx)
	defer c.hangUp()
	context.AfterFunc(ctx, func() { c.raw.Close() })
	defer context.AfterFunc(draining, func() { _ = c.raw.SetReadDeadline(time.Now()) })()
	c.reader = bufio.NewReader(c.socket)
	c.jobs = make(chan func())
	defer close(c.jobs)

	err := c.handshake(ctx)
	for err == nil {
		var r *request
		if r, err = c.readRequest(draining); err == nil {
			err = c.dispatch(ctx, r)
		}
	}
	if malformed, ok := errors.AsType[*malformedError](err); ok {
		c.door.options.Metrics.AnsweredLDAP("malformed", protocolError)
		_ = c.write(disconnection(protocolError, malformed.reason))
	} else if draining.Err() != nil {
		c.underWay.Wait()
		if bound := c.bound.Load(); bound == nil || !bound.isLink { // eduMFA would take it for its next answer.
			_ = c.write(disconnection(unavailable, "this node is shutting down"))
		}
	}
	c.hangUp()
	c.underWay.Wait()
}

func (c *conn) isEncrypted() bool {
	_, isTLS := c.socket.(*tls.Conn)
	return isTLS
}

func (c *conn) handshake(ctx context.Context) error {
	encrypted, isTLS := c.socket.(*tls.Conn)
	if !isTLS {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, messageTime)
	defer cancel()
	err := encrypted.HandshakeContext(ctx)
	if err != nil && !errors.Is(err, io.EOF) { // A load balancer's probe sends nothing.
		c.door.options.Log.Warn("a TLS handshake failed at the LDAP door", "client", c.client.String(), "error", err)
	}
	return err
}

func (c *conn) readRequest(draining context.Context) (*request, error) {
	idle, limit := anonymousIdleTime, maxAnonymousMessage
	if bound := c.bound.Load(); bound != nil {
		idle, limit = idleTime, maxMessage
		if bound.isLink {
			idle = linkIdleTime
		}
	}
	// Draining is checked after the deadline is set, so that its own cannot be overwritten.
	if err := cmp.Or(c.raw.SetReadDeadline(time.Now().Add(idle)), draining.Err()); err != nil {
		return nil, err
	}
	if _, err := c.reader.Peek(1); err != nil {
		return nil, err
	}
	if err := c.raw.SetReadDeadline(time.Now().Add(messageTime)); err != nil {
		return nil, err
	}
	content, err := readMessage(c.reader, limit)
	if err != nil {
		return nil, err
	}
	return decodeRequest(content)
}

// dispatch returns an error if the connection is to end.
func (c *conn) dispatch(ctx context.Context, r *request) error {
	o := &operation{conn: c, request: r, binding: c.bound.Load()}
	switch {
	case r.operation == ber.OpUnbind:
		return io.EOF
	case r.operation == ber.OpAbandon:
		if cancel, found := c.cancels.Load(r.abandoned); found {
			(*cancel.(*context.CancelFunc))()
		}
		c.door.options.Metrics.AnsweredLDAP(operationNames[ber.OpAbandon], success)
	case r.operation == ber.OpBind:
		c.underWay.Wait()
		c.bound.Store(nil)
		o.binding = nil
		o.run(ctx)
	case r.extension == ber.OIDStartTLS:
		c.underWay.Wait()
		if o.run(ctx) == success {
			c.socket = tls.Server(c.raw, c.door.options.TLS)
			c.reader.Reset(c.socket)
			return c.handshake(ctx)
		}
	default:
		c.start(ctx, o)
	}
	return nil
}

// start keeps workers for the connection's life, since a new goroutine would have to grow its stack each time.
func (c *conn) start(ctx context.Context, o *operation) {
	ctx, cancel := context.WithCancel(ctx)
	c.cancels.Store(o.request.id, &cancel)
	c.underWay.Add(1)
	job := func() {
		defer c.underWay.Done()
		defer cancel()
		defer c.cancels.CompareAndDelete(o.request.id, &cancel) // The client may have used the id again by now.
		o.run(ctx)
	}
	select {
	case c.jobs <- job:
		return
	default:
	}
	if c.workers < maxUnderWay {
		c.workers++
		go func() {
			for job := range c.jobs {
				job()
			}
		}()
	}
	c.jobs <- job
}

// write sends whole messages. A failure closes the connection.
func (c *conn) write(messages []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	for part := range slices.Chunk(messages, 2*flushSize) {
		err := c.raw.SetWriteDeadline(time.Now().Add(writeTime))
		if err == nil {
			_, err = c.socket.Write(part)
		}
		if err != nil {
			c.hangUp()
			return err
		}
	}
	return nil
}
