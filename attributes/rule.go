package attributes

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Wildcard stands for any key or any value, if it is the whole word.
const Wildcard = "*"

// Grant allows some values for one key.
type Grant struct {
	Key    string
	Values []string
}

// ParseSetRule reads the value of set_custom_user_attributes, such as ":department: sales finance :city: *".
//
// It splits at every colon as eduMFA does, and takes the parts in turn as a key and its values. But where a
// rule starts with a word such as :key: and no value starts or ends with a colon, it splits at blanks, so
// that keys and values may hold colons.
func ParseSetRule(rule string) ([]Grant, error) {
	grants := splitRule(rule)
	if len(grants) == 0 {
		return nil, errors.New(`it names no key; write ":key: value value"`)
	}
	for _, grant := range grants {
		if grant.Key == "" {
			return nil, errors.New(`a key is empty; write ":key: value value"`)
		}
		if len(grant.Values) == 0 {
			return nil, fmt.Errorf(`the key %q has no value; write ":key: value value", or * for any`, grant.Key)
		}
	}
	return grants, nil
}

// Grants is ParseSetRule for a rule that is stored already. It leaves out the keys that grant nothing.
func Grants(rule string) []Grant {
	return slices.DeleteFunc(splitRule(rule), func(g Grant) bool { return g.Key == "" || len(g.Values) == 0 })
}

func splitRule(rule string) []Grant {
	if grants, ok := splitAtBlanks(rule); ok {
		return grants
	}
	return splitAtColons(rule)
}

func splitAtBlanks(rule string) (grants []Grant, ok bool) {
	for word := range strings.FieldsSeq(rule) {
		opens, closes := strings.HasPrefix(word, ":"), strings.HasSuffix(word, ":")
		switch {
		case opens && closes && len(word) > 2:
			grants = append(grants, Grant{Key: word[1 : len(word)-1]})
		case opens || closes || len(grants) == 0:
			return nil, false
		default:
			last := &grants[len(grants)-1]
			last.Values = append(last.Values, word)
		}
	}
	return grants, true
}

// splitAtColons lets a key that comes again replace its earlier values, as in eduMFA.
func splitAtColons(rule string) (grants []Grant) {
	parts := strings.FieldsFunc(strings.TrimSpace(rule), func(r rune) bool { return r == ':' })
	for pair := range slices.Chunk(parts, 2) {
		grant := Grant{Key: strings.TrimSpace(pair[0])}
		if len(pair) == 2 {
			grant.Values = strings.Fields(pair[1])
		}
		grants = slices.DeleteFunc(grants, func(earlier Grant) bool { return earlier.Key == grant.Key })
		grants = append(grants, grant)
	}
	return grants
}

// FromEduMFA returns a rule that means here what this one means to eduMFA. Most are returned as they are,
// and one that grants nothing as "".
func FromEduMFA(rule string) string {
	theirs := splitAtColons(rule)
	_, err := ParseSetRule(rule)
	if err == nil && reflect.DeepEqual(splitRule(rule), theirs) {
		return rule
	}
	theirs = slices.DeleteFunc(theirs, func(g Grant) bool { return g.Key == "" || len(g.Values) == 0 })
	return FormatSetRule(theirs)
}

// FormatSetRule undoes ParseSetRule. The values of a key that comes again add up.
func FormatSetRule(grants []Grant) string {
	var keys, parts []string
	values := map[string][]string{}
	for _, grant := range grants {
		if values[grant.Key] == nil {
			keys = append(keys, grant.Key)
		}
		values[grant.Key] = append(values[grant.Key], grant.Values...)
	}
	for _, key := range keys {
		parts = append(parts, ":"+key+": "+strings.Join(values[key], " "))
	}
	return strings.Join(parts, " ")
}

// Offer is what somebody may edit on one user.
type Offer struct {
	Delete []string            `json:"delete"`
	Set    map[string][]string `json:"set"`
}
