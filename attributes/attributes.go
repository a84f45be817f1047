// Package attributes defines custom attributes: values that the service keeps about a user of any
// store, and the syntax in which policies say who may edit them.
package attributes

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// These limits bound what one user adds to every list that shows them.
const (
	MaxKeyLength = 255      // characters
	MaxValueSize = 64 << 10 // bytes, over all items of a list
	MaxPerUser   = 1000
	maxItems     = 1000
)

// reserved keys would shadow who a user is.
var reserved = []string{"username", "userid", "id", "resolver", "realm", "editable", "password", "state"}

// Owner is whom an attribute belongs to.
type Owner struct {
	Realm, Resolver, UserID string
}

// Attribute is one key with its value.
type Attribute struct {
	Key   string
	Value resolver.Value
	// Type is a label for clients. The service does not read it.
	Type string
}

// Check says why the attribute cannot be stored, or returns nil.
func (a Attribute) Check() error {
	if err := CheckKey(a.Key); err != nil {
		return err
	}
	size := 0
	for _, item := range a.Value.Strings() {
		size += len(item)
	}
	switch {
	case size > MaxValueSize:
		return fmt.Errorf("the value has %d bytes; at most %d fit", size, MaxValueSize)
	case len(a.Value.Strings()) > maxItems:
		return fmt.Errorf("the value has more than %d items", maxItems)
	case utf8.RuneCountInString(a.Type) > MaxKeyLength:
		return fmt.Errorf("the type is longer than %d characters", MaxKeyLength)
	}
	return nil
}

// CheckKey says why a text cannot be a key, or returns nil.
func CheckKey(key string) error {
	switch {
	case strings.TrimSpace(key) == "":
		return errors.New("the key is empty")
	case utf8.RuneCountInString(key) > MaxKeyLength:
		return fmt.Errorf("the key is longer than %d characters", MaxKeyLength)
	case text.HasControl(key):
		return errors.New("the key has a control character")
	case slices.Contains(reserved, key):
		return fmt.Errorf("%q is part of every user's record and cannot be a custom attribute", key)
	}
	return nil
}
