package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"

	"github.com/realmkeep/realmkeep/server/internal/edge"
	"github.com/realmkeep/realmkeep/server/ldap"
)

// ServeLDAP answers LDAP on the listener until the context ends, and drains as Serve does. With a tlsConfig
// it offers StartTLS.
func (s *Server) ServeLDAP(ctx context.Context, listener net.Listener, tlsConfig *tls.Config) error {
	drained, stop := s.afterDraining(ctx)
	defer stop()
	options := s.ldap
	options.TLS = tlsConfig
	return ldap.Serve(drained, listener, options)
}

// ServeLDAPS is ServeLDAP with TLS from the start.
func (s *Server) ServeLDAPS(ctx context.Context, listener net.Listener, tlsConfig *tls.Config) error {
	return s.ServeLDAP(ctx, tls.NewListener(listener, tlsConfig), tlsConfig)
}

func (s *Server) ldapOptions(config Config) ldap.Options {
	return ldap.Options{
		Site: edge.Site{Logins: s.app.Logins}, Base: config.ldapBase(), Cleartext: config.LDAPCleartext,
		ShutdownTimeout: shutdownTimeout, Metrics: s.app.Metrics, Log: s.log,
	}
}

func (c Config) ldapBase() string { return cmp.Or(c.LDAPBase, ldap.DefaultBase) }

func (c Config) checkLDAP() error {
	if err := ldap.CheckBase(c.ldapBase()); err != nil {
		return fmt.Errorf("--ldap-base: %w", err)
	}
	return nil
}
