package ldap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/sid"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// maxGroups bounds the work for one user. A Windows logon token holds about as many.
	maxGroups = 1024
	// groupsPerSearch keeps a filter, and the entries that it finds, within servers' limits.
	groupsPerSearch = 100

	attrPrimaryGroup = "primarygroupid"
)

// groupReader completes users' memberOf, and remembers for one call what it has found out.
type groupReader struct {
	*settings
	conn *conn
	// forMany says that it is worth more searches to learn which parent belongs to which group.
	forMany bool
	// primary has the DNs of primary groups by SID. parents has groups' own groups, by lower-case DN.
	primary map[string]string
	parents map[string][]string
}

func (d *directory) newGroupReader(c *conn, forMany bool) *groupReader {
	return &groupReader{settings: &d.settings, conn: c, forMany: forMany}
}

// userWithGroups is groupReader.user for a single entry.
func (d *directory) userWithGroups(ctx context.Context, c *conn, e *entry) (resolver.User, error) {
	return d.newGroupReader(c, false).user(ctx, e)
}

// user adds to memberOf the primary group, and with NESTED_GROUPS all that are above the user's groups.
func (g *groupReader) user(ctx context.Context, e *entry) (resolver.User, error) {
	if !g.readsGroups {
		return g.settings.user(e), nil
	}
	primary, err := g.primaryGroup(ctx, e)
	if err != nil {
		return resolver.User{}, err
	}
	if primary != "" {
		e.values[attrMemberOf] = append(e.values[attrMemberOf], primary)
	}
	if g.nestedGroups {
		isAD := e.first(attrSID) != ""
		if e.values[attrMemberOf], err = g.withAncestors(ctx, e.values[attrMemberOf], isAD); err != nil {
			return resolver.User{}, err
		}
	}
	return g.settings.user(e), nil
}

// primaryGroup returns the one group that Active Directory leaves out of memberOf, or "".
func (g *groupReader) primaryGroup(ctx context.Context, e *entry) (string, error) {
	own, hasSID := sid.Format(e.first(attrSID))
	if !hasSID || e.number(attrPrimaryGroup) == 0 {
		return "", nil
	}
	domain, _ := sid.Split(own)
	wanted := fmt.Sprintf("%s-%d", domain, e.number(attrPrimaryGroup))
	if dn, known := g.primary[wanted]; known {
		return dn, nil
	}
	group, err := g.conn.read(ctx, "<SID="+wanted+">", anyEntry, "distinguishedName")
	if err != nil {
		return "", err
	}
	if group == nil || group.first("distinguishedname") == "" {
		return "", &resolver.UnavailableError{Reason: "BINDDN may not read the primary group " + wanted + ", so a user's groups are not known"}
	}
	if g.primary == nil {
		g.primary = map[string]string{}
	}
	g.primary[wanted] = group.first("distinguishedname")
	return g.primary[wanted], nil
}

// withAncestors goes up one level at a time.
func (g *groupReader) withAncestors(ctx context.Context, level []string, isAD bool) (all []string, err error) {
	if g.parents == nil {
		g.parents = map[string][]string{}
	}
	seen := map[string]bool{}
	for len(level) > 0 {
		start := len(all)
		for _, group := range level {
			if key := strings.ToLower(group); !seen[key] {
				seen[key] = true
				all = append(all, group)
			}
		}
		if len(all) > maxGroups {
			return nil, &resolver.UnavailableError{Reason: "a user is in more nested groups than can be followed"}
		}
		level = nil
		for groups := range slices.Chunk(all[start:], groupsPerSearch) {
			parents, err := g.parentsOf(ctx, groups, isAD)
			if err != nil {
				return nil, err
			}
			level = append(level, parents...)
		}
	}
	return all, nil
}

// parentsOf returns the groups that any of these is a member of.
func (g *groupReader) parentsOf(ctx context.Context, groups []string, isAD bool) ([]string, error) {
	if isAD {
		if err := g.readMemberOf(ctx, g.unknown(groups)); err != nil {
			return nil, err
		}
	}
	parents, err := g.searchByMember(ctx, g.unknown(groups))
	for _, group := range groups {
		parents = append(parents, g.parents[strings.ToLower(group)]...)
	}
	return parents, err
}

func (g *groupReader) unknown(groups []string) []string {
	return slices.DeleteFunc(slices.Clone(groups), func(group string) bool {
		_, known := g.parents[strings.ToLower(group)]
		return known
	})
}

// readMemberOf asks the groups themselves, which only Active Directory is sure to answer. A group of
// another domain stays unknown.
func (g *groupReader) readMemberOf(ctx context.Context, groups []string) error {
	found, err := g.search(ctx, domainOf(g.baseDN), groups, []string{"distinguishedName"}, attrMemberOf)
	if err != nil {
		return err
	}
	for _, each := range found {
		group, err := g.conn.complete(ctx, each)
		if err != nil {
			return err
		}
		isOutside := func(parent string) bool { return !isUnder(parent, g.groupBaseDN) }
		g.parents[strings.ToLower(group.dn)] = slices.DeleteFunc(group.values[attrMemberOf], isOutside)
	}
	return nil
}

// searchByMember finds the parents of several groups at once. That does not tell whose each is, unless
// there is one group or no parent.
func (g *groupReader) searchByMember(ctx context.Context, groups []string) (parents []string, err error) {
	found, err := g.search(ctx, g.groupBase, groups, []string{"member", "uniqueMember"}, noAttributes)
	if err != nil {
		return nil, err
	}
	for _, parent := range found {
		parents = append(parents, parent.dn)
	}
	switch {
	case len(groups) == 1 || len(parents) == 0:
		for _, group := range groups {
			g.parents[strings.ToLower(group)] = parents
		}
	case g.forMany:
		for half := range slices.Chunk(groups, (len(groups)+1)/2) {
			if _, err := g.searchByMember(ctx, half); err != nil {
				return nil, err
			}
		}
	}
	return slices.Clip(parents), nil
}

// search finds the entries that have one of the DNs in one of the attributes.
func (g *groupReader) search(ctx context.Context, base string, dns, attributes []string, fetched string) ([]sentEntry, error) {
	var filters []string
	for _, dn := range dns {
		for _, attribute := range attributes {
			filters = append(filters, equals(attribute, dn))
		}
	}
	if filters == nil {
		return nil, nil
	}
	// Not paged: OpenLDAP keeps one paged search a connection, and a list may be in the middle of its own.
	request := &ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: anyOf(filters...), Attributes: []string{fetched}}
	result, err := g.conn.search(ctx, request)
	if answer, ok := errors.AsType[*ldap.Error](err); ok {
		return nil, &resolver.UnavailableError{Reason: "the search for nested groups under " + base + " failed: " + describe(answer)}
	}
	return result.entries, err
}

// memberFilter returns the filter for a group's direct members, with those whose primary group it is.
func memberFilter(ctx context.Context, c *conn, dn string) (string, error) {
	filter := equals(attrMemberOf, dn)
	group, err := c.read(ctx, dn, anyEntry, attrSID)
	if err != nil || group == nil {
		return filter, err
	}
	if shown, hasSID := sid.Format(group.first(attrSID)); hasSID {
		_, relativeID := sid.Split(shown)
		filter = anyOf(filter, equals(attrPrimaryGroup, relativeID))
	}
	return filter, nil
}
