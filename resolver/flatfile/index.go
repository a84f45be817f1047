package flatfile

import (
	"cmp"
	"hash/maphash"
	"slices"
	"sync/atomic"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// index is one version of the file. Its users never change. Besides the content it takes 20 bytes a user and
// has few pointers, so the collector's work does not grow with the file.
type index struct {
	content  string
	lines    []span    // by id
	names    []nameKey // by hash
	seed     maphash.Seed
	warnings []string
	// listed has the users of recent lists, so that a page which is read again need not be built again.
	listed [maxListed]atomic.Pointer[listedUser]
}

// maxListed users take about 1 MiB.
const maxListed = 1024

type listedUser struct {
	line span
	user resolver.User
}

// listedUser takes the place of a line in the list, which picks the slot that its user is kept in.
func (x *index) listedUser(place int, line span) resolver.User {
	slot := &x.listed[place%maxListed]
	known := slot.Load()
	if known == nil || known.line != line {
		known = &listedUser{line, x.entry(line).user()}
		slot.Store(known)
	}
	return known.user
}

// nameKey leads from the hash of a folded name to its line.
type nameKey struct {
	hash uint32
	line span
}

func newIndex(raw string) *index {
	x := &index{seed: maphash.MakeSeed()}
	x.content, _ = text.DecodeString(raw)
	x.lines, x.warnings = parse(x.content)
	x.names = make([]nameKey, len(x.lines))
	for i, line := range x.lines {
		x.names[i] = nameKey{x.hash(x.entry(line).name), line}
	}
	slices.SortFunc(x.names, func(a, b nameKey) int { return cmp.Compare(a.hash, b.hash) })
	return x
}

func (x *index) hash(name string) uint32 { return uint32(maphash.String(x.seed, text.Fold(name))) }

func (x *index) entry(line span) entry { return splitLine(x.content[line.start:line.end]) }

// compareIDs orders digits as numbers.
func compareIDs(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

func (x *index) byName(name string) (entry, error) {
	hash := x.hash(name)
	var candidates []entry
	i, _ := slices.BinarySearchFunc(x.names, hash, func(key nameKey, hash uint32) int { return cmp.Compare(key.hash, hash) })
	for ; i < len(x.names) && x.names[i].hash == hash; i++ {
		found := x.entry(x.names[i].line)
		if found.name == name { // No other line has it.
			return found, nil
		}
		candidates = append(candidates, found)
	}
	return backend.Pick(name, candidates, func(e entry) []string { return []string{e.name} })
}

// candidates applies the query's IDs and After.
func (x *index) candidates(query resolver.Query) []span {
	toID := func(line span, id string) int { return compareIDs(x.entry(line).id, id) }
	start, found := slices.BinarySearchFunc(x.lines, query.After, toID)
	if found {
		start++
	}
	rest := x.lines[start:]
	if len(query.IDs) == 0 {
		return rest
	}
	var picked []span
	for _, id := range slices.Compact(slices.SortedFunc(slices.Values(query.IDs), compareIDs)) {
		if i, ok := slices.BinarySearchFunc(rest, id, toID); ok {
			picked = append(picked, rest[i])
		}
	}
	return picked
}
