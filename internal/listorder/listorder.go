// Package listorder remembers who is on a long list and in which order, while a client walks it by position.
// Without that, each page would have to read all users to find its own, and would lose or repeat one for each
// who came or went meanwhile. It keeps the order in the database, since the next page may go to another node.
package listorder

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/store"
)

// Order is a list of users. It has few pointers, so that the collector's work does not grow with it.
type Order struct {
	resolvers []string
	ids       []byte
	places    []place
}

// place has a user's resolver, and the end of their id.
type place struct{ resolver, end uint32 }

// Add puts a user at the end.
func (o *Order) Add(who store.Identity) {
	resolver := slices.Index(o.resolvers, who.Resolver)
	if resolver < 0 {
		resolver, o.resolvers = len(o.resolvers), append(o.resolvers, who.Resolver)
	}
	o.ids = append(o.ids, who.UserID...)
	o.places = append(o.places, place{uint32(resolver), uint32(len(o.ids))})
}

// Len is the number of users.
func (o *Order) Len() int { return len(o.places) }

// Page returns at most limit users from an offset on.
func (o *Order) Page(offset, limit int) (page []store.Identity) {
	for i := offset; i < min(offset+limit, o.Len()); i++ {
		page = append(page, o.at(i))
	}
	return page
}

func (o *Order) at(i int) store.Identity {
	var start uint32
	if i > 0 {
		start = o.places[i-1].end
	}
	return store.Identity{Resolver: o.resolvers[o.places[i].resolver], UserID: string(o.ids[start:o.places[i].end])}
}

// SortedBy returns the users in the order of their keys. Those with equal keys keep theirs.
func (o *Order) SortedBy(keys []string, descending bool) *Order {
	indexes := make([]int, o.Len())
	for i := range indexes {
		indexes[i] = i
	}
	slices.SortFunc(indexes, func(a, b int) int {
		byKey := strings.Compare(keys[a], keys[b])
		if descending {
			byKey = -byKey
		}
		return cmp.Or(byKey, cmp.Compare(a, b))
	})
	sorted := &Order{ids: make([]byte, 0, len(o.ids)), places: make([]place, 0, o.Len())}
	for _, i := range indexes {
		sorted.Add(o.at(i))
	}
	return sorted
}

// id is the same for equal orders, so that a client who asks for a first page again and again saves only one.
func (o *Order) id() string {
	sum := sha256.New()
	fmt.Fprintf(sum, "%q", o.resolvers)
	sum.Write(o.ids)
	var encoded []byte
	for _, each := range o.places {
		encoded = binary.BigEndian.AppendUint32(encoded[:0], each.resolver)
		encoded = binary.BigEndian.AppendUint32(encoded, each.end)
		sum.Write(encoded)
	}
	return hex.EncodeToString(sum.Sum(nil)[:idBytes])
}

// IsID reports whether a text has the form of an order's id.
func IsID(s string) bool {
	decoded, err := hex.DecodeString(s)
	return err == nil && len(decoded) == idBytes
}
