package users

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/listorder"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Window is a page of a list that a door filters or sorts itself, and that goes by position.
type Window struct {
	// Name tells the list from the caller's others. It has all that Keep and SortKey depend on.
	Name string
	Keep func(Person) bool
	// SortKey is nil for the order of the stores, which equal keys keep too.
	SortKey    func(Person) string
	Descending bool

	Offset, Limit int
	// Uncounted says that the total need only tell whether there is another page.
	Uncounted bool
}

// Window returns a page and the length of the whole list. The pages of one walk through a long list keep the order
// of its first, so each costs only its own users. Those are read afresh, and the policies are asked again.
func (u Users) Window(ctx context.Context, query Query, w Window) (page []Person, total int, err error) {
	walks, name := &u.req.Node.Walks, fmt.Sprintf("%q %q %q", u.req.Caller.Owner, query.Realms, w.Name)
	order, isLong := walks.Resume(name, w.Offset, w.Limit), true
	if order == nil {
		scan, err := u.scan(ctx, query, w)
		if err != nil {
			return nil, 0, err
		}
		order, page, isLong = scan.order, scan.page, scan.read > MaxPageSize && !scan.stopped
	}
	if page == nil {
		if page, err = u.peopleIn(ctx, query, order.Page(w.Offset, w.Limit)); err != nil {
			return nil, 0, err
		}
	}
	if isLong && w.Offset+w.Limit < order.Len() {
		walks.Keep(name, order, w.Offset)
	}
	return slices.DeleteFunc(page, func(p Person) bool { return !w.Keep(p) }), order.Len(), nil
}

// scanned is what reading a whole list for a window has found.
type scanned struct {
	order *listorder.Order
	// page is nil for a list that had to be sorted.
	page    []Person
	read    int
	stopped bool
}

func (u Users) scan(ctx context.Context, query Query, w Window) (scanned, error) {
	type keyed struct {
		key string
		who store.Identity
	}
	var unsorted []keyed
	found := scanned{order: &listorder.Order{}}
	for person, err := range u.EachPerson(ctx, query) {
		found.read++
		switch at := found.order.Len(); {
		case err != nil:
			return found, err
		case !w.Keep(person):
			continue
		case w.SortKey != nil:
			unsorted = append(unsorted, keyed{w.SortKey(person), access.IdentityOf(person.User)})
			continue
		case at >= w.Offset && at < w.Offset+w.Limit:
			found.page = append(found.page, person)
		}
		found.order.Add(access.IdentityOf(person.User))
		// Most clients want only the first page.
		if found.stopped = w.Uncounted && w.Offset == 0 && found.order.Len() > w.Limit; found.stopped {
			break
		}
	}
	slices.SortStableFunc(unsorted, func(a, b keyed) int {
		if w.Descending {
			return strings.Compare(b.key, a.key)
		}
		return strings.Compare(a.key, b.key)
	})
	for _, each := range unsorted {
		found.order.Add(each.who)
	}
	return found, nil
}

// peopleIn returns, in their order, those of some users whom a query still finds.
func (u Users) peopleIn(ctx context.Context, query Query, wanted []store.Identity) ([]Person, error) {
	if len(wanted) == 0 {
		return nil, nil
	}
	query.restrictTo(wanted)
	found, _, err := u.People(ctx, query)
	places := make(map[store.Identity]int, len(wanted))
	for i, who := range wanted {
		places[who] = i
	}
	slices.SortFunc(found, func(a, b Person) int { return places[access.IdentityOf(a.User)] - places[access.IdentityOf(b.User)] })
	return found, err
}
