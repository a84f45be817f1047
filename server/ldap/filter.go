package ldap

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	maxFilterDepth = 32
	// maxFilterTerms counts each part of a substring too. It lets a client ask for 250 ids in several spellings.
	maxFilterTerms = 2000
)

// filterKind is the tag of a filter in RFC 4511.
type filterKind byte

const (
	and            filterKind = ber.Contextual | ber.Constructed
	or             filterKind = ber.Contextual | ber.Constructed | 1
	not            filterKind = ber.Contextual | ber.Constructed | 2
	equal          filterKind = ber.Contextual | ber.Constructed | 3
	substrings     filterKind = ber.Contextual | ber.Constructed | 4
	greaterOrEqual filterKind = ber.Contextual | ber.Constructed | 5
	lessOrEqual    filterKind = ber.Contextual | ber.Constructed | 6
	present        filterKind = ber.Contextual | 7
	approximate    filterKind = ber.Contextual | ber.Constructed | 8
	extensible     filterKind = ber.Contextual | ber.Constructed | 9

	// These have no tag: the first is caseExactMatch, and the second what cannot be judged for any entry.
	equalWithCase filterKind = 1
	unanswerable  filterKind = 2
)

// filter is a decoded filter.
type filter struct {
	kind     filterKind
	children []filter

	attribute *ldapschema.Attribute
	// sent is the value as it came, and value its normal form.
	sent, value string
	pattern     pattern
}

// filterDecoder counts a filter's terms.
type filterDecoder struct{ terms int }

func (fd *filterDecoder) count(d *ber.Decoder) {
	fd.terms++
	if fd.terms > maxFilterTerms {
		d.Fail("the filter has too many terms")
	}
}

func (fd *filterDecoder) decode(d *ber.Decoder, depth int) filter {
	fd.count(d)
	if depth > maxFilterDepth {
		d.Fail("the filter is nested too deeply")
	}
	tag, body := d.Next()
	f := filter{kind: filterKind(tag)}
	switch f.kind {
	case and, or, not:
		for body.More() {
			f.children = append(f.children, fd.decode(&body, depth+1))
		}
		if f.kind == not && len(f.children) != 1 {
			body.Fail("a negation has one filter")
		}
	case equal, approximate: // Without a rule for it, an approximate match is equality.
		return decodeAssertion(equal, body)
	case greaterOrEqual, lessOrEqual:
		return decodeAssertion(f.kind, body)
	case substrings:
		return fd.decodeSubstrings(body)
	case present:
		f.attribute = ldapschema.Named(body.Rest())
	case extensible:
		return decodeExtensible(body)
	default:
		body.Fail("the kind of a filter is unknown")
	}
	return f
}

func decodeAssertion(kind filterKind, body ber.Decoder) filter {
	attribute := ldapschema.Named(body.Text(ber.String))
	return assertion(kind, attribute, body.Text(ber.String))
}

func assertion(kind filterKind, attribute *ldapschema.Attribute, sent string) filter {
	value, isValid := normalize(attribute.Rule, sent)
	needsOrder := kind == greaterOrEqual || kind == lessOrEqual
	if !isValid || needsOrder && !hasOrder(attribute.Rule) {
		return filter{kind: unanswerable}
	}
	return filter{kind: kind, attribute: attribute, sent: sent, value: value}
}

func (fd *filterDecoder) decodeSubstrings(body ber.Decoder) filter {
	f := filter{kind: substrings, attribute: ldapschema.Named(body.Text(ber.String))}
	parts := body.Element(ber.Sequence)
	isValid := hasSubstrings(f.attribute.Rule)
	for isFirst := true; isFirst || parts.More(); isFirst = false {
		fd.count(&parts)
		tag, part := parts.Next()
		isValid = isValid && part.Rest() != "" && text.Storable(part.Rest())
		switch {
		case tag == ber.Contextual && isFirst:
			f.pattern.initial = part.Rest()
		case tag == ber.Contextual|1:
			f.pattern.middle = append(f.pattern.middle, part.Rest())
		case tag == ber.Contextual|2 && !parts.More():
			f.pattern.final = part.Rest()
		default:
			parts.Fail("the parts of a substring filter are out of order")
		}
	}
	if !isValid {
		return filter{kind: unanswerable}
	}
	f.pattern = f.pattern.normalized(f.attribute.Rule)
	return f
}

// decodeExtensible knows an attribute's own equality, and the two rules for texts.
func decodeExtensible(body ber.Decoder) filter {
	var rule, name string
	if body.Has(ber.Contextual | 1) {
		rule = strings.ToLower(body.Text(ber.Contextual | 1))
	}
	if body.Has(ber.Contextual | 2) {
		name = body.Text(ber.Contextual | 2)
	}
	value := body.Text(ber.Contextual | 3)
	inDN := body.Has(ber.Contextual|4) && body.Boolean(ber.Contextual|4)

	attribute := ldapschema.Named(name)
	isText := attribute.Rule == ldapschema.Text || attribute.Rule == ldapschema.OrderedText || attribute.Rule == ldapschema.Address
	switch {
	case name == "" || inDN:
	case rule == "", isText && (rule == "caseignorematch" || rule == "2.5.13.2"):
		return assertion(equal, attribute, value)
	case isText && (rule == "caseexactmatch" || rule == "2.5.13.5"):
		return assertion(equalWithCase, attribute, value)
	}
	return filter{kind: unanswerable}
}

// verdict is ordered so that "and" is the least of its children, and "or" the greatest.
type verdict int

const (
	no verdict = iota - 1
	undefined
	yes
)

func (f *filter) judge(e entry) verdict {
	switch f.kind {
	case and:
		least := yes
		for i := 0; i < len(f.children) && least != no; i++ {
			least = min(least, f.children[i].judge(e))
		}
		return least
	case or:
		greatest := no
		for i := 0; i < len(f.children) && greatest != yes; i++ {
			greatest = max(greatest, f.children[i].judge(e))
		}
		return greatest
	case not:
		return -f.children[0].judge(e)
	case unanswerable:
		return undefined
	}
	if e.hidesGroups && f.attribute == ldapschema.MemberOf {
		return undefined
	}
	if slices.ContainsFunc(e.values(f.attribute), f.accepts) {
		return yes
	}
	return no
}

// accepts judges one value of the filter's attribute.
func (f *filter) accepts(stored string) bool {
	if f.kind == present {
		return true
	}
	value, isValid := normalize(f.attribute.Rule, stored)
	switch {
	case !isValid:
		return false
	case f.kind == substrings:
		return f.pattern.matches(value)
	case f.kind == greaterOrEqual:
		return compareValues(value, f.value) >= 0
	case f.kind == lessOrEqual:
		return compareValues(value, f.value) <= 0
	case f.kind == equalWithCase:
		return text.Compose(squeeze(stored)) == text.Compose(squeeze(f.sent))
	}
	return value == f.value
}

// eachTerm visits the filters that read an attribute.
func (f *filter) eachTerm(visit func(*filter)) {
	if f.attribute != nil {
		visit(f)
	}
	for i := range f.children {
		f.children[i].eachTerm(visit)
	}
}
