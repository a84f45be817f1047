// Package listorder remembers who is on a long list and in which order, while a client walks it by page numbers.
// Without that, each page would have to read all users to find its own.
package listorder

import (
	"slices"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
)

const (
	// maxBytes holds a million users with UUIDs for ids.
	maxBytes = 48 << 20
	maxWalks = 100
	// maxPause is how long a client may take over a page.
	maxPause = 2 * time.Minute
	// maxStride is how many pages ahead a request may be and still go on with a walk. Other nodes serve those between.
	maxStride = 16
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
		var start uint32
		if i > 0 {
			start = o.places[i-1].end
		}
		page = append(page, store.Identity{Resolver: o.resolvers[o.places[i].resolver], UserID: string(o.ids[start:o.places[i].end])})
	}
	return page
}

func (o *Order) size() int { return len(o.ids) + 8*len(o.places) }

// Walks are those under way on one node. The zero value has none.
type Walks struct {
	mu sync.Mutex
	// all has the one that was used last at its end.
	all []walk
}

type walk struct {
	name   string
	order  *Order
	offset int
	used   time.Time
}

// Resume returns the order of a walk that a page goes on with. It is nil for any other page, and that walk is then over.
func (w *Walks) Resume(name string, offset, limit int) *Order {
	w.mu.Lock()
	defer w.mu.Unlock()
	earlier := w.take(name)
	if earlier.order == nil || offset <= earlier.offset || offset > earlier.offset+maxStride*limit {
		return nil
	}
	return earlier.order
}

// Keep notes which page of an order was sent last. Nobody changes the order afterwards.
func (w *Walks) Keep(name string, order *Order, offset int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.take(name)
	w.all = append(w.all, walk{name, order, offset, time.Now()})
	size := 0
	for i, each := range slices.Backward(w.all) {
		size += each.order.size()
		if isNewest := i == len(w.all)-1; !isNewest && (size > maxBytes || len(w.all)-i > maxWalks) {
			w.all = slices.Delete(w.all, 0, i+1)
			break
		}
	}
}

// take removes a walk, and those that have been given up.
func (w *Walks) take(name string) (taken walk) {
	w.all = slices.DeleteFunc(w.all, func(each walk) bool { return time.Since(each.used) > maxPause })
	if i := slices.IndexFunc(w.all, func(each walk) bool { return each.name == name }); i >= 0 {
		taken = w.all[i]
		w.all = slices.Delete(w.all, i, i+1)
	}
	return taken
}
