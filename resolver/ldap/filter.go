package ldap

import (
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// Every value that reaches a filter or a DN passes through this file.

func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

// matches keeps the stars of a pattern as wildcards and escapes the rest.
func matches(attribute, pattern string) string {
	for strings.Contains(pattern, "**") {
		pattern = strings.ReplaceAll(pattern, "**", "*")
	}
	parts := strings.Split(pattern, "*")
	for i, part := range parts {
		parts[i] = ldap.EscapeFilter(part)
	}
	return "(" + attribute + "=" + strings.Join(parts, "*") + ")"
}

func matchesAnySpelling(attribute, pattern string) string {
	var filters []string
	for _, spelling := range text.Spellings(pattern) {
		filters = append(filters, matches(attribute, spelling))
	}
	if len(filters) == 1 {
		return filters[0]
	}
	return anyOf(filters...)
}

func allOf(filters ...string) string { return "(&" + strings.Join(filters, "") + ")" }

func anyOf(filters ...string) string { return "(|" + strings.Join(filters, "") + ")" }

func fillTemplate(template, base, name, givenName, surname string) string {
	return strings.NewReplacer(
		"<basedn>", base,
		"<username>", ldap.EscapeDN(name),
		"<givenname>", ldap.EscapeDN(givenName),
		"<surname>", ldap.EscapeDN(surname),
	).Replace(template)
}

// renameRDN returns the RDN with the values of some attributes replaced.
func renameRDN(rdn *ldap.RelativeDN, values map[string]string) string {
	var parts []string
	for _, part := range rdn.Attributes {
		value, changed := values[strings.ToLower(part.Type)]
		if !changed {
			value = part.Value
		}
		parts = append(parts, part.Type+"="+ldap.EscapeDN(value))
	}
	return strings.Join(parts, "+")
}

func (s *settings) loginFilter(name string) string {
	var names []string
	for _, attribute := range s.logins {
		for _, spelling := range text.Spellings(name) { // Only some servers take them for one.
			names = append(names, equals(attribute, spelling))
		}
	}
	if len(names) > 1 {
		return allOf(s.filter, anyOf(names...))
	}
	return allOf(s.filter, names[0])
}

// plan is a query split between the server and this process.
type plan struct {
	filter string
	// ids is nil if they do not narrow the search.
	ids []string
	// groups are the DNs of those that the user must be in. The filter for each depends on the group.
	groups []string
	// inMemory is what no LDAP filter can say: wildcards in DNs and UUIDs, and nested groups.
	inMemory resolver.Query
}

// plan is not ok if no user can match.
func (s *settings) plan(query resolver.Query) (p plan, ok bool) {
	p = plan{ids: query.IDs, inMemory: resolver.Query{Match: map[string]string{}}}
	filters := []string{s.filter, matches(s.logins[0], "*")}
	for _, field := range slices.Sorted(maps.Keys(query.Match)) {
		pattern, attribute := query.Match[field], s.attributeOf(field)
		wild := strings.Contains(pattern, "*")
		switch {
		case attribute == "":
			return p, false
		case field == resolver.FieldID && !wild && len(query.IDs) == 0:
			p.ids = []string{pattern}
		case field == resolver.FieldID, attribute == attrDN, attribute == attrGUID, slices.Contains(sidAttributes, attribute),
			attribute == attrMemberOf && s.nestedGroups,
			wild && slices.Contains([]string{attrMemberOf, "entrydn", "distinguishedname", "manager", "entryuuid"}, attribute):
			p.inMemory.Match[field] = pattern
		case attribute == attrMemberOf:
			p.groups = append(p.groups, pattern)
		default:
			filters = append(filters, matchesAnySpelling(attribute, pattern))
		}
	}
	for _, alternatives := range query.AnyOf {
		filters = append(filters, s.hintFilter(alternatives))
	}
	if len(p.ids) > 0 && s.idAttr != attrDN {
		var ids []string
		for _, id := range p.ids {
			for _, raw := range rawForms(s.idAttr, id) {
				ids = append(ids, equals(s.idAttr, raw))
			}
		}
		if len(ids) == 0 {
			return p, false
		}
		filters = append(filters, anyOf(ids...))
	}
	p.filter = allOf(filters...)
	return p, true
}

// hintFilter is "" if one of the alternatives is in an attribute that takes no wildcards.
func (s *settings) hintFilter(alternatives resolver.Alternatives) string {
	var filters []string
	for _, field := range slices.Sorted(maps.Keys(alternatives)) {
		attribute := s.attributeOf(field)
		if attribute == "" || attribute == attrDN || slices.Contains(derivedAttributes, attribute) {
			return ""
		}
		filters = append(filters, matchesAnySpelling(attribute, alternatives[field]))
	}
	return anyOf(filters...)
}

func (s *settings) attributeOf(field string) string {
	switch field {
	case resolver.FieldName:
		return s.logins[0]
	case resolver.FieldID:
		return s.idAttr
	}
	return s.schema.Fields[field].Source
}

// inScope reports whether a search from the base would reach this DN.
func (s *settings) inScope(dn string) bool {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || !s.baseDN.EqualFold(parsed) && !s.baseDN.AncestorOfFold(parsed) {
		return false
	}
	switch depth := len(parsed.RDNs) - len(s.baseDN.RDNs); s.scope {
	case ldap.ScopeBaseObject:
		return depth == 0
	case ldap.ScopeSingleLevel:
		return depth == 1
	}
	return true
}

func isUnder(dn string, base *ldap.DN) bool {
	parsed, err := ldap.ParseDN(dn)
	return err == nil && (base.EqualFold(parsed) || base.AncestorOfFold(parsed))
}
