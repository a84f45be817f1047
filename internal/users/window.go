package users

import (
	"context"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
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
	// OrderID is that of the page before, if the client has sent it back.
	OrderID string
	// Uncounted says that the total need only tell whether there is another page.
	Uncounted bool
}

// WindowPage is what a Window shows.
type WindowPage struct {
	People []Person
	// Total is the length of the whole list.
	Total int
	// OrderID, unless empty, belongs in the link to the next page.
	OrderID string
}

// Window returns a page. Those of one walk through a long list keep the order of its first, so each costs
// only its own users. They are read afresh, and the policies are asked again.
func (u Users) Window(ctx context.Context, query Query, w Window) (WindowPage, error) {
	if w.OrderID != "" && !listorder.IsID(w.OrderID) {
		return WindowPage{}, fault.Invalid.New("this is no link to a next page; follow one as it is")
	}
	list := listorder.Named(u.db, fmt.Sprintf("%q %q %q", u.req.Caller.Owner, query.Realms, w.Name))
	page, isResumed, err := list.Resume(ctx, w.OrderID, w.Offset, w.Limit)
	if err != nil {
		return WindowPage{}, err
	}
	if !isResumed {
		return u.beginWalk(ctx, list, query, w)
	}
	people, err := u.peopleIn(ctx, query, page.Users, w.Keep)
	return WindowPage{people, page.Total, page.OrderID}, err
}

// beginWalk reads the whole list, and saves its order if a long one has further pages.
func (u Users) beginWalk(ctx context.Context, list listorder.List, query Query, w Window) (WindowPage, error) {
	scan, err := u.scan(ctx, query, w)
	if err != nil {
		return WindowPage{}, err
	}
	page := WindowPage{People: scan.page, Total: scan.order.Len()}
	if isLong := scan.read > MaxPageSize && !scan.stopped; isLong && w.Offset+w.Limit < page.Total {
		if page.OrderID, err = list.Save(ctx, scan.order, w.Offset); err != nil {
			return WindowPage{}, err
		}
	}
	if w.SortKey != nil { // Who is on the page was not known while they were read.
		page.People, err = u.peopleIn(ctx, query, scan.order.Page(w.Offset, w.Limit), w.Keep)
	}
	return page, err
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
	var keys []string
	found := scanned{order: &listorder.Order{}}
	for person, err := range u.EachPerson(ctx, query) {
		found.read++
		switch at := found.order.Len(); {
		case err != nil:
			return found, err
		case !w.Keep(person):
			continue
		case w.SortKey != nil:
			keys = append(keys, w.SortKey(person))
		case at >= w.Offset && at < w.Offset+w.Limit:
			found.page = append(found.page, person)
		}
		found.order.Add(access.IdentityOf(person.User))
		// Most clients want only the first page.
		if found.stopped = w.Uncounted && w.SortKey == nil && w.Offset == 0 && found.order.Len() > w.Limit; found.stopped {
			break
		}
	}
	if w.SortKey != nil {
		found.order = found.order.SortedBy(keys, w.Descending)
	}
	return found, nil
}

// peopleIn returns, in their order, those of some users whom a query still finds and a filter still keeps.
func (u Users) peopleIn(ctx context.Context, query Query, wanted []store.Identity, keep func(Person) bool) ([]Person, error) {
	if len(wanted) == 0 {
		return nil, nil
	}
	query.restrictTo(wanted)
	found, _, err := u.People(ctx, query)
	if err != nil {
		return nil, err
	}
	found = slices.DeleteFunc(found, func(p Person) bool { return !keep(p) })
	places := make(map[store.Identity]int, len(wanted))
	for i, who := range wanted {
		places[who] = i
	}
	slices.SortFunc(found, func(a, b Person) int { return places[access.IdentityOf(a.User)] - places[access.IdentityOf(b.User)] })
	return found, nil
}
