package mfalink

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
)

// This file checks the LDAP door before eduMFA is pointed at it.

const doorTimeout = 5 * time.Second

var errNoDoor = errors.New("nothing answers there")

// dialDoor connects as eduMFA will. The CA's file is on eduMFA's host, and is used if this one has it too.
func (l *linking) dialDoor(verify bool) (*ldap.Conn, error) {
	address, err := url.Parse(l.link.LDAPURL)
	if err != nil || address.Hostname() == "" || address.Scheme != "ldap" && address.Scheme != "ldaps" {
		return nil, errors.New("it must be a URL such as ldap://127.0.0.1:5389")
	}
	config := &tls.Config{ServerName: address.Hostname(), InsecureSkipVerify: !verify} //nolint:gosec // Without it, nothing secret is sent.
	config.RootCAs, _ = certs.Roots(l.link.LDAPCA)
	conn, err := ldap.DialURL(l.link.LDAPURL, ldap.DialWithDialer(&net.Dialer{Timeout: doorTimeout}), ldap.DialWithTLSConfig(config))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoDoor, err)
	}
	conn.SetTimeout(doorTimeout)
	if address.Scheme == "ldap" && l.link.LDAPCA != "" {
		if err := conn.StartTLS(config); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}

// findBase reads the tree's top from the door. One that was given is believed where this host cannot reach the door.
func (l *linking) findBase() error {
	conn, err := l.dialDoor(false)
	if errors.Is(err, errNoDoor) && l.link.LDAPBase != "" {
		l.say("Warning: this host does not reach %s, so only eduMFA will check it.", l.link.LDAPURL)
		return nil
	}
	if errors.Is(err, errNoDoor) {
		return fmt.Errorf("--ldap-url: %w; start the service with --ldap-listen, or give --ldap-base if only eduMFA's host reaches that address", err)
	}
	if err != nil {
		return fmt.Errorf("--ldap-url: %w", err)
	}
	defer conn.Close()
	found, err := conn.Search(&ldap.SearchRequest{Filter: "(objectClass=*)", Attributes: []string{"namingContexts", "vendorName"}})
	if err != nil || len(found.Entries) != 1 || found.Entries[0].GetAttributeValue("vendorName") != "realmkeep" {
		return errors.New("--ldap-url: what answers there is not realmkeep's LDAP door")
	}
	l.link.LDAPBase = found.Entries[0].GetAttributeValue("namingContexts")
	return nil
}

// bindAtDoor shows that the door is that of a service on this database.
func (l *linking) bindAtDoor() error {
	conn, err := l.dialDoor(true)
	if err != nil {
		return nil // This host may lack the way there, or the CA. eduMFA's own test follows.
	}
	defer conn.Close()
	switch err := conn.Bind(ldapschema.LinkDN(l.link.LDAPBase), l.link.BindPassword); {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return errors.New("--ldap-url: the service behind that door has another database than this command")
	case err != nil:
		return fmt.Errorf("--ldap-url: %w", err)
	}
	return nil
}

// testDoorFromThere returns why eduMFA cannot bind, or "". It searches nothing, so no store's size or outage counts.
func (l *linking) testDoorFromThere(ctx context.Context) (problem string) {
	names := slices.Sorted(maps.Keys(l.want.Resolvers))
	if len(names) == 0 {
		return ""
	}
	trial := edumfa.Resolver{Type: ldapType, Settings: maps.Clone(l.want.Resolvers[names[0]].Settings)}
	trial.Settings["LDAPSEARCHFILTER"] = "(objectClass=device)"
	problem, _ = l.link.Client.TestResolver(ctx, names[0], trial) // A test that cannot be run says nothing against the door.
	return problem
}
