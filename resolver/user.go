package resolver

import (
	"encoding/json"
	"slices"
	"strconv"
)

// The names under which a user's name and id stand among the fields.
const (
	FieldName = "username"
	FieldID   = "userid"
)

// FieldPassword names the password where a list of fields includes it. No User has it.
const FieldPassword = "password"

// UsualFields returns the names of the fields that consoles expect of every store, in the order in which they show them.
func UsualFields() []string {
	return []string{"givenname", "surname", "email", "mobile", "phone", "description"}
}

// User is one user of a store. It may be shared, so nobody changes it.
type User struct {
	// ID identifies the user within the store.
	ID string
	// Name is the login name as the store spells it.
	Name   string
	Fields Fields
	// OtherNames are the other login names that Find takes for the user, where the store has such.
	OtherNames []string
	// State is empty where the store cannot tell.
	State State
	// PasswordStamp is zero for most stores.
	PasswordStamp PasswordStamp
	// Ref is for the resolver's own use, such as the DN of the entry.
	Ref string
}

// Get returns a field, the name or the id.
func (u User) Get(field string) (Value, bool) {
	switch field {
	case FieldName:
		return Text(u.Name), true
	case FieldID:
		return Text(u.ID), true
	}
	value, ok := u.Fields[field]
	return value, ok
}

// IDs returns the users' ids, in their order.
func IDs(users []User) []string {
	ids := make([]string, len(users))
	for i := range users {
		ids[i] = users[i].ID
	}
	return ids
}

// State says whether an account can be used.
type State string

// The states of an account.
const (
	Active     State = "active"
	Disabled   State = "disabled"
	Locked     State = "locked"
	Expired    State = "expired"
	MustChange State = "must_change"
)

// Fields are values by name.
type Fields map[string]Value

// Value is a text, a list of texts or an integer. The zero Value is the empty text.
type Value struct {
	text   string
	list   []string // not nil in a list
	number bool
}

// Text makes a single value.
func Text(s string) Value { return Value{text: s} }

// List makes a list, which may be empty.
func List(items ...string) Value {
	if items == nil {
		items = []string{}
	}
	return Value{list: items}
}

// Number makes a value that is a number in JSON and its digits anywhere else.
func Number(n int64) Value { return Value{text: strconv.FormatInt(n, 10), number: true} }

// IsList reports whether v was made by List.
func (v Value) IsList() bool { return v.list != nil }

// IsNumber reports whether v was made by Number.
func (v Value) IsNumber() bool { return v.number }

// String returns the text, or the first item of a list.
func (v Value) String() string {
	if len(v.list) > 0 {
		return v.list[0]
	}
	return v.text
}

// Strings returns the items of a list, or the text as its only item. The empty text has none.
func (v Value) Strings() []string {
	if v.text != "" {
		return []string{v.text}
	}
	return v.list
}

// Equal reports whether both hold the same texts, in any order.
func (v Value) Equal(other Value) bool {
	return slices.Equal(slices.Sorted(slices.Values(v.Strings())), slices.Sorted(slices.Values(other.Strings())))
}

// MarshalJSON writes a string, an array or a number.
func (v Value) MarshalJSON() ([]byte, error) {
	switch {
	case v.IsList():
		return json.Marshal(v.list)
	case v.number:
		return []byte(v.text), nil
	}
	return json.Marshal(v.text)
}
