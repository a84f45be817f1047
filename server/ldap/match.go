package ldap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
)

// This file has the matching rules. Where the RFCs leave room, they are OpenLDAP's.

// normalize returns the form in which two values are equal if their rule says so.
func normalize(rule ldapschema.Rule, value string) (normal string, isValid bool) {
	if value == "" || !text.Storable(value) {
		return "", false
	}
	switch rule {
	case ldapschema.Bytes:
		return value, true
	case ldapschema.Telephone:
		return text.Fold(withoutSeparators.Replace(value)), true
	case ldapschema.UUID:
		return strings.ToLower(value), len(value) == len(uuid.Nil.String()) && uuid.Validate(value) == nil
	case ldapschema.DN:
		dn, err := parseDN(value)
		if err != nil {
			return "", false
		}
		return normalizeDN(dn.RDNs), true
	case ldapschema.StoreID:
		return text.Fold(squeeze(unescapeID(value))), true
	}
	return text.Fold(squeeze(value)), true
}

func hasOrder(rule ldapschema.Rule) bool {
	return rule == ldapschema.OrderedText || rule == ldapschema.UUID
}

func hasSubstrings(rule ldapschema.Rule) bool {
	return !slices.Contains([]ldapschema.Rule{ldapschema.DN, ldapschema.UUID, ldapschema.Keyword, ldapschema.Bytes}, rule)
}

// compareValues orders whole numbers as such, since a custom attribute has no other way to say that it is one.
func compareValues(a, b string) int {
	numberA, errA := strconv.ParseInt(a, 10, 64)
	numberB, errB := strconv.ParseInt(b, 10, 64)
	if errA == nil && errB == nil {
		return cmp.Compare(numberA, numberB)
	}
	return strings.Compare(a, b)
}

var withoutSeparators = strings.NewReplacer(" ", "", "-", "")

// squeeze drops the blanks that are insignificant.
func squeeze(s string) string { return strings.Trim(singleBlanks(s), " ") }

func singleBlanks(s string) string {
	for strings.Contains(s, "  ") {
		s = strings.ReplaceAll(s, "  ", " ")
	}
	return s
}

// pattern is the assertion of a substring filter.
type pattern struct {
	initial string
	middle  []string
	final   string
}

// normalized keeps one blank at those ends of a part that can lie within a value.
func (p pattern) normalized(rule ldapschema.Rule) pattern {
	prepare := func(part string) string {
		switch rule {
		case ldapschema.Telephone:
			part = withoutSeparators.Replace(part)
		case ldapschema.Address:
			part = squeeze(part)
		}
		return text.Fold(singleBlanks(part))
	}
	normal := pattern{initial: strings.TrimLeft(prepare(p.initial), " "), final: strings.TrimRight(prepare(p.final), " ")}
	for _, part := range p.middle {
		normal.middle = append(normal.middle, prepare(part))
	}
	return normal
}

func (p pattern) matches(value string) bool {
	rest, found := strings.CutPrefix(value, p.initial)
	for i := 0; i < len(p.middle) && found; i++ {
		_, rest, found = strings.Cut(rest, p.middle[i])
	}
	return found && strings.HasSuffix(rest, p.final)
}
