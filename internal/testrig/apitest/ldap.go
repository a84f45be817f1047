package apitest

import (
	"context"
	"crypto/tls"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

// AdminDN is that of "admin" at the LDAP door.
const AdminDN = "cn=admin,ou=admins,dc=realmkeep"

// Door is a service's LDAP door.
type Door struct {
	T            testing.TB
	Address, URL string
	// Token is an API token of "admin".
	Token string
	// Stop drains the door.
	Stop func()
}

// OpenDoor serves LDAP until the test ends. With a certificate it offers StartTLS.
func (s *Service) OpenDoor(certificate *testrig.Certificate) Door {
	s.T.Helper()
	return s.ServeOn(testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(s.T), s.running.ServeLDAP, certificate)
}

// ServeOn is OpenDoor for any listener, and for ServeLDAPS too.
func (s *Service) ServeOn(listener net.Listener, serve func(context.Context, net.Listener, *tls.Config) error, certificate *testrig.Certificate) Door {
	s.T.Helper()
	var config *tls.Config
	if certificate != nil {
		config = &tls.Config{Certificates: []tls.Certificate{testrig.Must(certs.Pair(certificate.CertFile, certificate.KeyFile))(s.T)}}
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- serve(ctx, listener, config) }()
	stop := sync.OnceFunc(func() {
		cancel()
		testrig.Check(s.T, <-ended)
	})
	s.T.Cleanup(stop)
	address := listener.Addr().String()
	return Door{T: s.T, Address: address, URL: "ldap://" + address, Token: s.OK("POST /auth/token?name=ldap").Token(), Stop: stop}
}

// Directory is a connection to an LDAP server.
type Directory struct {
	*ldap.Conn
	T testing.TB
}

// Dial returns an anonymous connection.
func (d Door) Dial() Directory {
	d.T.Helper()
	conn := testrig.Must(ldap.DialURL(d.URL))(d.T)
	d.T.Cleanup(func() { conn.Close() })
	return Directory{conn, d.T}
}

// As returns a connection that is bound.
func (d Door) As(dn, password string) Directory {
	d.T.Helper()
	conn := d.Dial()
	testrig.Check(d.T, conn.Bind(dn, password))
	return conn
}

// Admin returns a connection that is bound as "admin".
func (d Door) Admin() Directory {
	d.T.Helper()
	return d.As(AdminDN, d.Token)
}

// Try searches a subtree.
func (d Directory) Try(base, filter string, attributes ...string) (*ldap.SearchResult, error) {
	return d.Search(&ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes})
}

// Find is Try for a search that must succeed.
func (d Directory) Find(base, filter string, attributes ...string) []*ldap.Entry {
	d.T.Helper()
	return testrig.Must(d.Try(base, filter, attributes...))(d.T).Entries
}

// Finds fails the test unless a search gives exactly the entries with these names.
func (d Directory) Finds(base, filter, want string) {
	d.T.Helper()
	if got := NamesOf(d.Find(base, filter, "1.1")); got != want {
		d.T.Errorf("%s under %s: want %q, got %q", filter, base, want, got)
	}
}

// NamesOf returns the first value in each entry's DN, sorted and separated by blanks.
func NamesOf(entries []*ldap.Entry) string {
	var names []string
	for _, entry := range entries {
		name := entry.DN
		if dn, err := ldap.ParseDN(entry.DN); err == nil && len(dn.RDNs) > 0 {
			name = dn.RDNs[0].Attributes[0].Value
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// WantResult fails the test unless an error is an LDAP result with this code.
func WantResult(t testing.TB, code uint16, err error) {
	t.Helper()
	if !ldap.IsErrorWithCode(err, code) {
		t.Errorf("want the LDAP result %d, got %v", code, err)
	}
}
