package ldap

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/internal/certs"
)

var errNoTLS = errors.New("the server does not speak TLS on this port; use its port for ldaps://, usually 636, or ldap:// with START_TLS")

// conn is a connection that one request uses at a time.
type conn struct {
	*ldap.Conn
	raw       net.Conn
	wire      *wire
	server    *server
	timeout   time.Duration
	encrypted bool

	opened, used time.Time
	broken       bool
	// committed says that the work on this connection can no longer start over on another:
	// a write was sent, or users were handed on.
	committed bool
}

func dial(ctx context.Context, link *linkSettings, to *server) (*conn, error) {
	limited, cancel := context.WithTimeout(ctx, link.timeout)
	defer cancel()
	c := &conn{server: to, timeout: link.timeout, opened: time.Now()}
	raw, err := new(net.Dialer).DialContext(limited, "tcp", to.url.Host)
	if err != nil {
		return nil, c.linkFailure(ctx, limited, err)
	}
	c.raw, c.encrypted = raw, to.url.Scheme == "ldaps" || link.startTLS
	stream := raw
	if c.encrypted {
		stop := context.AfterFunc(limited, func() { raw.Close() })
		stream, err = encrypt(raw, link, to)
		if !stop() || err != nil {
			raw.Close()
			return nil, c.linkFailure(ctx, limited, err)
		}
	}
	c.wire = newWire(stream)
	c.Conn = ldap.NewConn(c.wire, c.encrypted)
	c.Start()
	return c, nil
}

func encrypt(raw net.Conn, link *linkSettings, to *server) (net.Conn, error) {
	// Read for each connection, so that a renewed file needs no restart.
	roots, err := certs.Roots(link.caFile)
	if err != nil && link.verify {
		return nil, fmt.Errorf("TLS_CA_FILE: %w", err)
	}
	if to.url.Scheme == "ldap" {
		if err := requestStartTLS(raw); err != nil {
			return nil, fmt.Errorf("StartTLS failed, and clear text is not tried: %w", err)
		}
	}
	stream := tls.Client(raw, &tls.Config{
		ServerName:         to.url.Hostname(),
		RootCAs:            roots,
		InsecureSkipVerify: !link.verify, //nolint:gosec // The operator set TLS_VERIFY to False.
		MinVersion:         tls.VersionTLS12,
		MaxVersion:         link.tlsVersion,
	})
	err = stream.Handshake()
	_, isNoTLS := errors.AsType[tls.RecordHeaderError](err)
	if to.url.Scheme == "ldaps" && (isNoTLS || errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)) {
		return nil, errNoTLS
	}
	return stream, err
}

// requestStartTLS stands in for go-ldap's StartTLS, which flattens the handshake's error to a string.
func requestStartTLS(raw net.Conn) error {
	var e ber.Encoder
	message := e.Begin(ber.Sequence)
	e.Number(ber.Integer, 1)
	request := e.Begin(ber.OpExtended)
	e.Text(ber.Contextual, ber.OIDStartTLS)
	e.End(request)
	e.End(message)
	if _, err := raw.Write(e.Bytes); err != nil {
		return err
	}
	reply, err := asn1ber.ReadPacket(raw)
	if err != nil {
		return err
	}
	return ldap.GetLDAPError(reply)
}

// exchange runs one request under TIMEOUT. go-ldap takes no context, so the socket is closed to end the
// wait, which also makes the server drop the search.
func (c *conn) exchange(ctx context.Context, request func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	limited, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	stop := context.AfterFunc(limited, func() { c.raw.Close() })
	err := request()
	c.broken = !stop() || c.broken
	if err == nil || isServerAnswer(err) {
		return err
	}
	c.broken = true
	return c.linkFailure(ctx, limited, err)
}

// linkFailure blames the server, unless it was the caller who left.
func (c *conn) linkFailure(caller, limited context.Context, err error) error {
	if caller.Err() != nil {
		return caller.Err()
	}
	failure := &linkError{server: c.server.url.String(), timedOut: limited.Err() != nil}
	network, isNetwork := errors.AsType[*net.OpError](err)
	switch {
	case failure.timedOut:
		failure.reason = fmt.Sprintf("no answer within %v", c.timeout)
	case certs.Explain(err) != "":
		failure.reason = certs.Explain(err)
	case isNetwork && network.Op == "dial":
		failure.reason = network.Err.Error()
	case !c.encrypted && c.used.IsZero():
		failure.reason = "the server hung up; if it expects TLS on this port, write ldaps://"
	default:
		failure.reason = err.Error()
	}
	return failure
}

func (c *conn) search(ctx context.Context, request *ldap.SearchRequest) (result searchResult, err error) {
	err = c.exchange(ctx, func() error {
		result, err = c.wire.search(request)
		return err
	})
	return result, err
}

// read returns one entry, or nil if it is not there or fails the filter.
func (c *conn) read(ctx context.Context, dn, filter string, attributes ...string) (*entry, error) {
	result, err := c.search(ctx, &ldap.SearchRequest{BaseDN: dn, Filter: filter, Attributes: attributes})
	switch {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInvalidDNSyntax, ldap.LDAPResultReferral):
		return nil, nil
	case err != nil || len(result.entries) == 0:
		return nil, err
	}
	return c.complete(ctx, result.entries[0])
}

// write sends a change, which must not be sent twice.
func (c *conn) write(ctx context.Context, request func() error) error {
	c.committed = true
	// A client that hangs up must not leave it unknown whether the change was made.
	return c.exchange(context.WithoutCancel(ctx), request)
}

func (c *conn) close() {
	c.raw.Close() // First, so that nothing waits on a server that hangs.
	c.Close()
}
