package ldap

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/ldapschema"
)

// entry is what a search finds.
type entry struct {
	dn         string
	attributes []attribute
	// hidesGroups makes a filter on memberOf undefined, so that "not in this group" lets nobody in by mistake.
	hidesGroups bool
}

type attribute struct {
	*ldapschema.Attribute
	values []string
}

// add leaves empty values out, since LDAP has none.
func (e *entry) add(kind *ldapschema.Attribute, values ...string) {
	if slices.Contains(values, "") {
		values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return value == "" })
	}
	if len(values) > 0 {
		e.attributes = append(e.attributes, attribute{kind, values})
	}
}

func (e entry) values(kind *ldapschema.Attribute) []string {
	for _, a := range e.attributes {
		if a.Is(kind) {
			return a.values
		}
	}
	return nil
}

func newEntry(dn string, classes []string) entry {
	e := entry{dn: dn, attributes: make([]attribute, 0, 16)}
	e.add(ldapschema.ObjectClass, classes...)
	e.add(ldapschema.EntryDN, dn)
	return e
}

// selection is the attributes that a search asks for.
type selection struct {
	ordinary, operational bool
	named                 []*ldapschema.Attribute
}

func selectionOf(names []string) selection {
	s := selection{ordinary: len(names) == 0}
	for _, name := range names {
		switch name {
		case "*":
			s.ordinary = true
		case "+":
			s.operational = true
		case "1.1":
		default:
			s.named = append(s.named, ldapschema.Named(name))
		}
	}
	return s
}

func (s selection) has(kind *ldapschema.Attribute) bool {
	if kind.Operational && s.operational || !kind.Operational && s.ordinary {
		return true
	}
	return slices.ContainsFunc(s.named, kind.Is)
}

func (t tree) containerEntry(n node) entry {
	var e entry
	switch n.kind {
	case suffix:
		e = newEntry(t.base, []string{"top", "extensibleObject"})
		e.add(ldapschema.Named(t.top.Type), t.top.Value)
	case realmNode:
		e = newEntry(t.dn(n), []string{"top", "organization"})
		e.add(ldapschema.O, n.realm)
	default:
		e = newEntry(t.dn(n), []string{"top", "organizationalUnit"})
		unit, _, _ := strings.Cut(strings.TrimPrefix(e.dn, "ou="), ",")
		e.add(ldapschema.OU, unit)
	}
	return e
}
