package ldap

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
)

// This file picks the lookups that find at least the users whom a filter accepts. The filter then judges each.

// What a lookup costs, roughly. More searches than a whole list's worth are not made.
const (
	costOfDirect = 1
	costOfGroup  = 1000
	costOfSearch = 5000
	costOfAll    = 16 * costOfSearch
)

var everybody = []users.Lookup{{}}

func costOf(lookups []users.Lookup) (cost int) {
	for _, lookup := range lookups {
		switch {
		case lookup.IsDirect():
			cost += costOfDirect
		case lookup.Group != "":
			cost += costOfGroup
		case lookup.Field != "":
			cost += costOfSearch
		default:
			cost += costOfAll
		}
	}
	return cost
}

// lookupsFor returns none if the filter accepts no person.
func (t tree) lookupsFor(f *filter, realm string) []users.Lookup {
	switch f.kind {
	case and:
		cheapest := everybody
		for i := range f.children {
			if lookups := t.lookupsFor(&f.children[i], realm); costOf(lookups) < costOf(cheapest) {
				cheapest = lookups
			}
		}
		return cheapest
	case or:
		var all []users.Lookup
		for i := range f.children {
			for _, lookup := range t.lookupsFor(&f.children[i], realm) {
				if !slices.Contains(all, lookup) {
					all = append(all, lookup)
				}
			}
		}
		if costOf(all) < costOfAll {
			return all
		}
	case unanswerable:
		return nil
	case equal, equalWithCase:
		return t.lookupsForValue(f, realm)
	case substrings:
		parts := slices.Concat([]string{f.pattern.initial}, f.pattern.middle, []string{f.pattern.final})
		return bySearch(f.attribute, strings.Join(parts, "*"))
	}
	return everybody
}

func (t tree) lookupsForValue(f *filter, realm string) (lookups []users.Lookup) {
	switch f.attribute {
	case ldapschema.UID, ldapschema.Login:
		return byName(f.sent)
	case ldapschema.ID:
		for _, id := range idSpellings(f.sent) {
			lookups = append(lookups, users.Lookup{ID: id})
		}
	case ldapschema.EntryUUID:
		return []users.Lookup{{UUID: f.value}}
	case ldapschema.MemberOf:
		if group, _ := t.locate(f.sent); group.kind == groupNode && group.realm == realm {
			return []users.Lookup{{Group: group.name}}
		}
	case ldapschema.ObjectClass:
		if slices.ContainsFunc(personClasses, f.accepts) {
			return everybody
		}
	case ldapschema.Member:
	default:
		return bySearch(f.attribute, f.value)
	}
	return lookups
}

// byName keeps the name's case, since a store that has two spellings goes by the exact one. A blank within
// it may be several in the store.
func byName(sent string) (lookups []users.Lookup) {
	name := squeeze(sent)
	if name == "" {
		return nil
	}
	for _, spelling := range slices.Compact([]string{sent, name}) {
		lookups = append(lookups, users.Lookup{Name: spelling})
	}
	if strings.Contains(name, " ") {
		loose := bySearch(ldapschema.UID, name)[0]
		loose.IsLoose = true
		lookups = append(lookups, loose)
	}
	return lookups
}

// bySearch puts a wildcard wherever a stored value may have blanks that do not count.
func bySearch(attribute *ldapschema.Attribute, pattern string) []users.Lookup {
	pattern = strings.ReplaceAll(pattern, " ", "*")
	if attribute.Rule == ldapschema.Telephone {
		pattern = text.Scattered(strings.ReplaceAll(pattern, "*", ""))
	}
	if attribute.Field == "" || text.MatchesAll(pattern) || len(pattern) > users.MaxPatternLength {
		return everybody
	}
	return []users.Lookup{{Field: attribute.Field, Pattern: pattern}}
}
