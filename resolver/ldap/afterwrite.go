package ldap

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/text"
)

// noEntry is the filter that nothing passes, as anyEntry is the one that everything does.
const noEntry = "(!" + anyEntry + ")"

// anyValue is one that mayMatch every test.
const anyValue = `\`

var (
	// otherNames are the second names of the standard attributes that resolvers usually map.
	otherNames = map[string]string{
		"rfc822mailbox": "mail", "surname": "sn", "commonname": "cn", "gn": "givenname", "userid": "uid", "mobiletelephonenumber": "mobile",
	}
	// collectiveNames stand for several attributes at once.
	collectiveNames = []string{"", "name", "anr", "entrydn", "distinguishedname"}
	// setByServer are attributes that a new entry gets without being given them.
	setByServer = []string{
		"objectcategory", "samaccounttype", "useraccountcontrol", "primarygroupid", "accountexpires", "pwdlastset", attrSID,
		attrGUID, "entryuuid", "nsuniqueid", "structuralobjectclass", "createtimestamp", "whencreated",
	}
	personSuperclasses = []string{"top", "person", "organizationalperson"}
)

// afterWrite returns a filter that an entry passes now if it may pass the given one once some attributes
// are written. It errs towards passing, since only the server knows its matching rules. An entry that is
// new has nothing but what is written, so its filter is anyEntry or noEntry.
func afterWrite(filter string, written map[string][]string, isNew bool) (string, error) {
	if len(written) == 0 {
		return filter, nil
	}
	packet, err := ldap.CompileFilter(filter)
	if err != nil {
		return "", err
	}
	write := pendingWrite{values: map[string][]string{}, isNew: isNew}
	for attribute, values := range written {
		name := standardName(attribute)
		write.values[name] = append(write.values[name], values...)
	}
	return write.rewrite(packet, false)
}

func standardName(attribute string) string {
	name := baseName(strings.ToLower(attribute))
	return cmp.Or(otherNames[name], name)
}

type pendingWrite struct {
	values map[string][]string
	isNew  bool
}

// rewrite takes negated for a part that stands under an odd number of negations.
func (w pendingWrite) rewrite(filter *asn1ber.Packet, negated bool) (string, error) {
	switch filter.Tag {
	case ldap.FilterAnd:
		return w.rewriteAll(filter.Children, negated, allOf, noEntry, anyEntry)
	case ldap.FilterOr:
		return w.rewriteAll(filter.Children, negated, anyOf, anyEntry, noEntry)
	case ldap.FilterNot:
		inner, err := w.rewrite(filter.Children[0], !negated)
		if inner == noEntry {
			return anyEntry, err
		}
		return "(!" + inner + ")", err
	}
	test, err := ldap.DecompileFilter(filter)
	if err != nil {
		return "", err
	}
	return w.rewriteTest(test, negated), nil
}

// rewriteAll joins operands. One that is deciding decides all, and one that is neutral is left out.
func (w pendingWrite) rewriteAll(operands []*asn1ber.Packet, negated bool, join func(...string) string, deciding, neutral string) (string, error) {
	var open []string
	for _, operand := range operands {
		rewritten, err := w.rewrite(operand, negated)
		if err != nil || rewritten == deciding {
			return rewritten, err
		}
		if rewritten != neutral {
			open = append(open, rewritten)
		}
	}
	if len(open) == 0 {
		return neutral, nil
	}
	return join(open...), nil
}

// rewriteTest gives one test, such as (mail=*@it.example.org), the outcome that lets the entry in if the
// write could bring that about.
func (w pendingWrite) rewriteTest(test string, negated bool) string {
	left, assertion, _ := strings.Cut(test[1:len(test)-1], "=")
	attribute, _, _ := strings.Cut(strings.TrimRight(left, "<>~"), ":")
	isPlain := attribute == left
	attribute = standardName(attribute)

	values, isWritten := w.values[attribute]
	isOID := attribute != "" && unicode.IsDigit(rune(attribute[0]))
	opaque := isOID || slices.Contains(collectiveNames, attribute) || strings.Contains(strings.ToLower(left), ":dn") ||
		w.isNew && slices.Contains(setByServer, attribute)
	if w.isNew && attribute == "objectclass" {
		values = slices.Concat(values, personSuperclasses)
	}
	mayPass := func(value string) bool { return !isPlain || mayMatch(assertion, value) }
	switch {
	case !isWritten && !opaque && !w.isNew:
		return test
	case negated:
		return noEntry
	case opaque || slices.ContainsFunc(values, mayPass):
		return anyEntry
	case w.isNew:
		return noEntry
	}
	return test // The attribute's other values may stay.
}

// mayMatch is false only if no matching rule could make a value pass an equality or substring test.
// Rules ignore case, blanks, hyphens and leading zeros, normalize Unicode, and parse DNs.
func mayMatch(assertion, value string) bool {
	isSpecial := func(r rune) bool { return r > unicode.MaxASCII || r == '\\' || r == '=' }
	if strings.ContainsFunc(assertion+value, isSpecial) {
		return true
	}
	essence := func(s string) string {
		return strings.Map(func(r rune) rune {
			if r == '*' || r != '0' && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
				return r
			}
			return -1
		}, s)
	}
	return text.Match(essence(assertion), strings.ReplaceAll(essence(value), "*", ""))
}
