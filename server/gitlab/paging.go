package gitlab

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	defaultPerPage = 20
	maxPerPage     = 100
	// walkParameter is realmkeep's own. In the link to the next page, it tells a walk from the caller's others.
	walkParameter = "walk"
)

// pager counts all items, and keeps those of the page that was asked for.
type pager[T any] struct {
	page, perPage, total int
	items                []T
	orderID              string
}

func newPager[T any](c *edge.Call) *pager[T] {
	return &pager[T]{
		page:    max(c.Int("page", 1, 0, math.MaxInt32), 1),
		perPage: min(cmp.Or(c.Int("per_page", 0, 0, math.MaxInt32), defaultPerPage), maxPerPage),
		items:   []T{},
	}
}

func (p *pager[T]) add(item T) {
	if p.total/p.perPage == p.page-1 {
		p.items = append(p.items, item)
	}
	p.total++
}

func (p *pager[T]) reply(c *edge.Call) error {
	last, header := max((p.total+p.perPage-1)/p.perPage, 1), c.W.Header()
	for name, value := range map[string]int{"X-Total": p.total, "X-Total-Pages": last, "X-Per-Page": p.perPage, "X-Page": p.page} {
		header.Set(name, strconv.Itoa(value))
	}
	var links []string
	link := func(relation string, page int) string {
		if page < 1 || page > last {
			return ""
		}
		changes := url.Values{"page": {strconv.Itoa(page)}, "per_page": {strconv.Itoa(p.perPage)}, walkParameter: nil}
		if relation == "next" && p.orderID != "" {
			changes.Set(walkParameter, p.orderID)
		}
		address := c.Link(changes)
		// Clients split the header at these two.
		links = append(links, fmt.Sprintf("<%s>; rel=%q", strings.NewReplacer(",", "%2C", ";", "%3B").Replace(address), relation))
		return strconv.Itoa(page)
	}
	header.Set("X-Prev-Page", link("prev", p.page-1))
	header.Set("X-Next-Page", link("next", p.page+1))
	link("first", 1)
	link("last", last)
	header.Set("Link", strings.Join(links, ", "))
	return c.Reply(c.Err(), http.StatusOK, p.items)
}
