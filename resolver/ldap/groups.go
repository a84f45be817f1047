package ldap

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// maxGroups bounds the searches for one user. A Windows logon token holds about as many.
const maxGroups = 1024

// groupParents remembers, for one call, the groups that a group is a member of.
type groupParents map[string][]string

// userWithGroups adds to memberOf the groups that the user is in through other groups, if NESTED_GROUPS is set.
func (d *directory) userWithGroups(ctx context.Context, c *conn, e *entry, parents groupParents) (resolver.User, error) {
	if !d.nestedGroups {
		return d.user(e), nil
	}
	groups := slices.Clone(e.values[attrMemberOf])
	seen := map[string]bool{}
	for _, group := range groups {
		seen[strings.ToLower(group)] = true
	}
	for i := 0; i < len(groups); i++ {
		if i == maxGroups {
			return resolver.User{}, &resolver.UnavailableError{Reason: "a user is in more nested groups than can be followed"}
		}
		found, err := d.parentsOf(ctx, c, groups[i], parents)
		if err != nil {
			return resolver.User{}, err
		}
		for _, parent := range found {
			if key := strings.ToLower(parent); !seen[key] {
				seen[key] = true
				groups = append(groups, parent)
			}
		}
	}
	e.values[attrMemberOf] = groups
	return d.user(e), nil
}

// parentsOf searches by member, since only some servers keep memberOf on groups.
func (d *directory) parentsOf(ctx context.Context, c *conn, group string, parents groupParents) ([]string, error) {
	if known, ok := parents[group]; ok {
		return known, nil
	}
	// Not paged: OpenLDAP keeps one paged search a connection, and a list may be in the middle of its own.
	result, err := c.search(ctx, &ldap.SearchRequest{
		BaseDN: d.groupBase, Scope: ldap.ScopeWholeSubtree, Attributes: []string{noAttributes},
		Filter: anyOf(equals("member", group), equals("uniqueMember", group)),
	})
	if answer, ok := errors.AsType[*ldap.Error](err); ok {
		return nil, &resolver.UnavailableError{Reason: "the search for nested groups under " + d.groupBase + " failed: " + describe(answer)}
	} else if err != nil {
		return nil, err
	}
	var found []string
	for _, parent := range result.Entries {
		found = append(found, parent.DN)
	}
	parents[group] = found
	return found, nil
}
