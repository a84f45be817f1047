package resolver

import (
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
)

// MaxIDs is the most ids in one Query. It keeps an SQL statement or an LDAP filter within servers' limits.
const MaxIDs = 250

// Query selects users. The zero Query selects all.
type Query struct {
	// Match has a pattern for each field that must match, FieldName and FieldID included. Case is
	// ignored, and * is the only wildcard. The caller names only fields that the store has.
	Match map[string]string
	// AnyOf is a hint: the caller wants only users who match at least one pattern of each item. It sorts the
	// others out itself, so a store may use as much of this as it can search by.
	AnyOf []Alternatives
	// IDs, unless empty, selects only these users. Unknown ids are passed over.
	IDs []string
	// After, for an Ordered store, starts behind the user with this id, who need not exist any more.
	After string

	// Batch is a hint: the number of users that the caller will probably read.
	Batch int
	// IDsOnly is a hint: the caller reads nothing but the ids.
	IDsOnly bool
}

// Alternatives are patterns by field, as in Query.Match.
type Alternatives map[string]string

// Matches applies Match and IDs to one user, for stores that filter in memory.
func (q Query) Matches(user User) bool {
	if len(q.IDs) > 0 && !slices.Contains(q.IDs, user.ID) {
		return false
	}
	if len(q.Match) == 0 { // Even an empty map takes time to range over, and this runs for each user of a list.
		return true
	}
	for field, pattern := range q.Match {
		value, _ := user.Get(field)
		if !slices.ContainsFunc(value.Strings(), func(s string) bool { return text.Match(pattern, s) }) {
			return false
		}
	}
	return true
}
