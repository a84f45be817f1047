package attributes

import (
	"errors"
	"fmt"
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
func ParseSetRule(rule string) ([]Grant, error) {
	var grants []Grant
	for word := range strings.FieldsSeq(rule) {
		switch isKey := len(word) > 2 && word[0] == ':' && word[len(word)-1] == ':'; {
		case isKey:
			grants = append(grants, Grant{Key: word[1 : len(word)-1]})
		case len(grants) == 0:
			return nil, fmt.Errorf(`%q stands before any key; write ":key: value value"`, word)
		default:
			last := &grants[len(grants)-1]
			last.Values = append(last.Values, word)
		}
	}
	if len(grants) == 0 {
		return nil, errors.New(`it names no key; write ":key: value value"`)
	}
	for _, grant := range grants {
		if len(grant.Values) == 0 {
			return nil, fmt.Errorf("the key %q has no value; write * for any", grant.Key)
		}
	}
	return grants, nil
}

// Offer is what somebody may edit on one user.
type Offer struct {
	Delete []string            `json:"delete"`
	Set    map[string][]string `json:"set"`
}
