// Package mfalink keeps an eduMFA in step with this service, which is the truth. eduMFA reads users from
// the LDAP door, and realms, policies and custom attributes are written through to it.
package mfalink

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file says what eduMFA should have for a configuration.

const ldapType = "ldapresolver"

// mirror is a configuration as eduMFA should have it.
type mirror struct {
	edumfa.Config
	// unsendable says, by policy, why eduMFA cannot be given it.
	unsendable map[string]error
}

func mirrorOf(current *snapshot.Snapshot, link snapshot.LinkSettings) mirror {
	m := mirror{unsendable: map[string]error{}}
	m.Resolvers = map[string]edumfa.Resolver{}
	for name, open := range current.Resolvers {
		m.Resolvers[name] = doorResolver(open.Source, link)
	}
	m.Realms = map[string]edumfa.Realm{}
	for _, stored := range current.Stored.Realms {
		m.Realms[stored.Name] = realmOf(current, stored)
	}
	m.Policies = map[string]edumfa.Policy{linkPolicy: rightsOfLink(link.Admin)}
	if len(m.Resolvers) > 0 {
		m.Policies[barredPolicy] = refusalOfBarred(slices.Sorted(maps.Keys(m.Resolvers)))
	}
	for _, p := range current.Stored.Policies {
		if sent, err := translate(p); err != nil {
			m.unsendable[p.Name] = err
		} else {
			m.Policies[sent.Name] = sparing(link.Admin, sent)
		}
	}
	return m
}

// problems lists the policies that cannot be sent.
func (m mirror) problems() (lines []string) {
	for _, name := range slices.Sorted(maps.Keys(m.unsendable)) {
		lines = append(lines, fmt.Sprintf("policy %q: %v", name, m.unsendable[name]))
	}
	return lines
}

func doorResolver(source *realm.Source, link snapshot.LinkSettings) edumfa.Resolver {
	userInfo, lists := map[string]string{}, []string{}
	for name, field := range source.Schema().Fields {
		attribute := ldapschema.OfField(name)
		if attribute == nil || name == "state" {
			continue
		}
		userInfo[name] = attribute.Name
		if field.List {
			lists = append(lists, name)
		}
	}
	userInfo[resolver.FieldName], userInfo["state"] = ldapschema.UID.Name, ldapschema.State.Name
	slices.Sort(lists)
	encodedInfo, _ := json.Marshal(userInfo) // Texts cannot fail.
	encodedLists, _ := json.Marshal(lists)

	settings := map[string]edumfa.Text{
		"LDAPURI":  edumfa.Text(link.LDAPURL),
		"LDAPBASE": edumfa.Text(ldapschema.ResolverDN(source.Name(), link.LDAPBase)),
		"BINDDN":   edumfa.Text(ldapschema.LinkDN(link.LDAPBase)),
		"BINDPW":   edumfa.Text(link.BindPassword),
		"AUTHTYPE": "Simple",

		"LOGINNAMEATTRIBUTE":   "uid,realmkeepLogin",
		"UIDTYPE":              "realmkeepId",
		"LDAPSEARCHFILTER":     "(objectClass=inetOrgPerson)",
		"USERINFO":             edumfa.Text(encodedInfo),
		"MULTIVALUEATTRIBUTES": edumfa.Text(encodedLists),

		"NOSCHEMAS": "True", "NOREFERRALS": "True", "CACHE_TIMEOUT": "0", "TIMEOUT": "10", "SIZELIMIT": "500",
	}
	isLDAPS := strings.HasPrefix(link.LDAPURL, "ldaps:")
	if isLDAPS || link.LDAPCA != "" {
		settings["TLS_VERIFY"] = "True"
	}
	if link.LDAPCA != "" {
		settings["TLS_CA_FILE"] = edumfa.Text(link.LDAPCA)
		if !isLDAPS {
			settings["START_TLS"] = "True"
		}
	}
	return edumfa.Resolver{Type: ldapType, Settings: settings}
}

// realmOf numbers the resolvers anew where two have the same priority: eduMFA does not settle that by name.
func realmOf(current *snapshot.Snapshot, stored store.Realm) edumfa.Realm {
	sent := edumfa.Realm{Default: stored.Default}
	for _, name := range current.Realms.Realm(stored.Name).Resolvers() {
		member, _ := current.Member(stored.Name, name)
		sent.Members = append(sent.Members, edumfa.Member{Name: name, Priority: member.Priority})
	}
	if _, isCertain := orderOf(sent); !isCertain {
		for i := range sent.Members {
			sent.Members[i].Priority = i + 1
		}
	}
	return sent
}

// orderOf returns a realm's resolvers as eduMFA asks them. Where priorities are equal, that rests on the order
// of its database's rows, and so is not certain.
func orderOf(r edumfa.Realm) (names []string, isCertain bool) {
	byRank := func(a, b edumfa.Member) int { return cmp.Compare(realm.Rank(a.Priority), realm.Rank(b.Priority)) }
	members := slices.SortedStableFunc(slices.Values(r.Members), byRank)
	isCertain = true
	for i, member := range members {
		names = append(names, member.Name)
		if i > 0 && byRank(members[i-1], member) == 0 {
			isCertain = false
		}
	}
	return names, isCertain
}

// HasSameOrder reports whether eduMFA asks a realm's resolvers as this service does, so that a name is the
// same person to both.
func HasSameOrder(ctx context.Context, link *snapshot.Link, ours *realm.Realm) (bool, error) {
	theirs, err := link.Client.Realms(ctx)
	order, isCertain := orderOf(theirs[ours.Name()])
	return err == nil && isCertain && slices.Equal(order, ours.Resolvers()), err
}
