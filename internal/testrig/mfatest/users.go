package mfatest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// owner is who a token or an attribute belongs to.
type owner struct{ Realm, Resolver, UserID string }

// user is somebody whom a resolver has found.
type user struct {
	owner
	name, dn string
	// info has the store's fields and the custom attributes.
	info map[string]string
}

var errNoUser = refusal{http.StatusBadRequest, 904, "the user cannot be found"}

func connect(settings map[string]string) (*ldap.Conn, error) {
	conn, err := ldap.DialURL(settings["LDAPURI"])
	if err != nil {
		return nil, err
	}
	if err := conn.Bind(settings["BINDDN"], settings["BINDPW"]); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// isResult tells an LDAP result from a connection that broke.
func isResult(err error) bool {
	result, ok := errors.AsType[*ldap.Error](err)
	return ok && result.ResultCode < ldap.ErrorNetwork
}

// search reads any LDAP result but success as "no such user". It can ask only LDAP resolvers.
func (s *Server) search(resolverName, filter string) (user, error) {
	entry := s.resolvers[resolverName]
	if entry.Type != "ldapresolver" {
		return user{}, errNoUser
	}
	conn, err := connect(entry.Settings)
	if err != nil {
		return user{}, err
	}
	defer conn.Close()
	var fields map[string]string
	if err := json.Unmarshal([]byte(entry.Settings["USERINFO"]), &fields); err != nil {
		return user{}, err
	}
	found, err := conn.Search(&ldap.SearchRequest{
		BaseDN: entry.Settings["LDAPBASE"], Scope: ldap.ScopeWholeSubtree, Filter: "(&" + entry.Settings["LDAPSEARCHFILTER"] + filter + ")",
		Attributes: append(slices.Collect(maps.Values(fields)), entry.Settings["UIDTYPE"]),
	})
	if isResult(err) || err == nil && len(found.Entries) != 1 {
		return user{}, errNoUser
	}
	if err != nil {
		return user{}, err
	}
	value := found.Entries[0].GetEqualFoldAttributeValue
	u := user{owner: owner{Resolver: resolverName, UserID: value(entry.Settings["UIDTYPE"])}, dn: found.Entries[0].DN, info: map[string]string{}}
	for field, attribute := range fields {
		u.info[field] = value(attribute)
		if strings.Contains(entry.Settings["MULTIVALUEATTRIBUTES"], `"`+field+`"`) { // No text equals a list.
			u.info[field] = fmt.Sprint(found.Entries[0].GetEqualFoldAttributeValues(attribute))
		}
	}
	u.name = u.info["username"]
	return u, nil
}

// find asks a realm's resolvers in their order, or only the one that is named.
func (s *Server) find(name, realmName, only string) (user, error) {
	if bare, suffix, _ := strings.Cut(name, "@"); s.realms[suffix] != nil {
		name, realmName = bare, cmp.Or(realmName, suffix)
	}
	realmName = cmp.Or(realmName, s.defaultRealm())
	unknown := user{owner: owner{Realm: realmName}, name: name}
	if s.realms[realmName] == nil {
		return unknown, errNoUser
	}
	for _, m := range s.realms[realmName].Members {
		if only != "" && m.Name != only {
			continue
		}
		u, err := s.search(m.Name, fmt.Sprintf("(|(uid=%s)(realmkeepLogin=%[1]s))", ldap.EscapeFilter(name)))
		if err == nil {
			u.Realm = realmName
			maps.Copy(u.info, s.attributes[u.owner])
		}
		if !errors.Is(err, errNoUser) {
			return u, err
		}
	}
	return unknown, errNoUser
}

func (s *Server) hasPassword(u user, password string) bool {
	conn, err := ldap.DialURL(s.resolvers[u.Resolver].Settings["LDAPURI"])
	if err != nil {
		return false
	}
	defer conn.Close()
	return conn.Bind(u.dn, password) == nil
}

// attributesOf returns a map that is not kept for a user who is not found, whom eduMFA answers with 200.
func (s *Server) attributesOf(name, realmName, resolverName string) (map[string]string, error) {
	u, err := s.find(name, realmName, resolverName)
	if errors.Is(err, errNoUser) {
		return map[string]string{}, nil
	}
	if s.attributes[u.owner] == nil {
		s.attributes[u.owner] = map[string]string{}
	}
	return s.attributes[u.owner], err
}
