package flatfile

import (
	"cmp"
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// severalUsers stands in index.folded for a name that is not unique when case is ignored.
const severalUsers = -1

// index is one version of the file. It is immutable.
type index struct {
	entries  []entry // by id
	exact    map[string]int32
	folded   map[string]int32 // only the names that have upper-case letters
	warnings []string
}

func newIndex(data []byte) *index {
	entries, warnings := parse(data)
	slices.SortFunc(entries, func(a, b entry) int { return compareID(a, b.id) })
	x := &index{entries: entries, warnings: warnings, exact: make(map[string]int32, len(entries)), folded: map[string]int32{}}
	for i, e := range entries {
		x.exact[e.name] = int32(i)
		if folded := text.Fold(e.name); folded != e.name {
			if _, seen := x.folded[folded]; seen {
				i = severalUsers
			}
			x.folded[folded] = int32(i)
		}
	}
	return x
}

// compareID orders digits as numbers.
func compareID(e entry, id string) int {
	return cmp.Or(cmp.Compare(len(e.id), len(id)), cmp.Compare(e.id, id))
}

func (x *index) byName(name string) (entry, error) {
	if i, ok := x.exact[name]; ok {
		return x.entries[i], nil
	}
	lower, hasLower := x.exact[text.Fold(name)]
	mixed, hasMixed := x.folded[text.Fold(name)]
	switch {
	case hasMixed && (hasLower || mixed == severalUsers):
		return entry{}, resolver.ErrAmbiguous
	case hasMixed:
		return x.entries[mixed], nil
	case hasLower:
		return x.entries[lower], nil
	}
	return entry{}, resolver.ErrNotFound
}

// candidates applies the query's IDs and After.
func (x *index) candidates(query resolver.Query) []entry {
	start, found := slices.BinarySearchFunc(x.entries, query.After, compareID)
	if found {
		start++
	}
	rest := x.entries[start:]
	if len(query.IDs) == 0 {
		return rest
	}
	var picked []entry
	for _, id := range query.IDs {
		if i, ok := slices.BinarySearchFunc(rest, id, compareID); ok {
			picked = append(picked, rest[i])
		}
	}
	slices.SortFunc(picked, func(a, b entry) int { return compareID(a, b.id) })
	return slices.Compact(picked)
}
