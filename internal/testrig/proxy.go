package testrig

import (
	"bytes"
	"net"
	"sync"
	"testing"
)

// Proxy stands before a server, to cut or hang the way to it and to see what passes.
type Proxy struct {
	Address string
	target  string

	mu             sync.Mutex
	open           map[net.Conn]bool
	accepted, peak int
	sent           bytes.Buffer
	hanging        bool
	refusing       bool
	budget         int // bytes from the server until a cut; negative is no limit
}

// StartProxy passes everything to the target until it is told otherwise.
func StartProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	p := &Proxy{Address: listener.Addr().String(), target: target, open: map[net.Conn]bool{}, budget: -1}
	t.Cleanup(func() {
		listener.Close()
		p.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p
}

func (p *Proxy) serve(client net.Conn) {
	refusing := false
	p.locked(func() {
		p.open[client] = true
		p.accepted, p.peak, refusing = p.accepted+1, max(p.peak, len(p.open)), p.refusing
	})
	defer p.locked(func() { delete(p.open, client) })
	defer client.Close()
	if refusing {
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		p.pass(server, client, false)
		client.Close()
	}()
	p.pass(client, server, true)
}

func (p *Proxy) pass(from, to net.Conn, isRequest bool) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		cut := false
		p.locked(func() {
			switch {
			case p.hanging:
				n = 0
			case isRequest:
				p.sent.Write(buffer[:n])
			case p.budget >= 0:
				n = min(n, p.budget)
				p.budget -= n
				cut = p.budget == 0
			}
		})
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil || cut {
			return
		}
	}
}

func (p *Proxy) locked(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

// Hang makes the proxy accept connections and swallow what is sent, on old ones too.
func (p *Proxy) Hang() { p.locked(func() { p.hanging = true }) }

// Refuse closes all connections, and each new one at once.
func (p *Proxy) Refuse() {
	p.locked(func() { p.refusing = true })
	p.Cut()
}

// CutAfter lets so many more bytes of replies pass, and then cuts every connection that gets one.
func (p *Proxy) CutAfter(budget int) { p.locked(func() { p.budget = budget }) }

// Mend passes everything again.
func (p *Proxy) Mend() { p.locked(func() { p.hanging, p.refusing, p.budget = false, false, -1 }) }

// Cut closes the connections that are open.
func (p *Proxy) Cut() {
	p.locked(func() {
		for client := range p.open {
			client.Close()
		}
	})
}

// Traffic is what a Proxy has seen.
type Traffic struct {
	Accepted, Open, Peak int
	// Sent is all that clients sent and the proxy passed on.
	Sent string
}

// Traffic returns what has passed so far.
func (p *Proxy) Traffic() (traffic Traffic) {
	p.locked(func() { traffic = Traffic{p.accepted, len(p.open), p.peak, p.sent.String()} })
	return traffic
}
