package graph

import (
	"iter"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// properties are what the query options can read of a user or a group.
type properties[T any] struct {
	byName   map[string]func(T) string
	searched []string
	isMember func(item T, groupID string) bool // nil for groups
}

// listing is a request's $filter, $search, $orderby, $top and $skiptoken.
type listing[T any] struct {
	tests       []func(T) bool
	needsGroups bool
	// sortKey is nil without $orderby.
	sortKey    func(T) string
	descending bool
	top        int
	skipToken  string
	// complete, if set, fills in what is read only for the items that are sent.
	complete func(*T) error
}

type page[T any] struct {
	Value    []T    `json:"value"`
	NextLink string `json:"@odata.nextLink,omitempty"`
}

func pageOf[T any](c *edge.Call, items []T, skipToken string) page[T] {
	if skipToken == "" {
		return page[T]{Value: items}
	}
	return page[T]{items, c.Link(url.Values{"$skiptoken": {skipToken}})}
}

func readListing[T any](c *edge.Call, props properties[T]) (*listing[T], error) {
	l := &listing[T]{top: min(c.Int("$top", 0, 1, math.MaxInt32), users.MaxPageSize), skipToken: c.Text("$skiptoken")}
	filter, search, order := c.Text("$filter"), strings.TrimSpace(c.Text("$search")), strings.Fields(c.Text("$orderby"))
	if c.Err() != nil {
		return nil, c.Err()
	}
	if c.Has("$skip") {
		return nil, notSupported.New("$skip is not supported; use $top and follow @odata.nextLink")
	}
	if l.skipToken != "" && l.top == 0 {
		return nil, fault.Invalid.New("$skiptoken needs $top; follow @odata.nextLink as it is")
	}
	if filter != "" {
		test, needsGroups, err := parseFilter(filter, props)
		if err != nil {
			return nil, notSupported.New("$filter: %v", err)
		}
		l.tests, l.needsGroups = append(l.tests, test), needsGroups
	}
	if search != "" {
		test, err := parseSearch(search, props)
		if err != nil {
			return nil, notSupported.New("$search: %v", err)
		}
		l.tests = append(l.tests, test)
	}
	if len(order) > 0 {
		return l, l.readOrder(order, props)
	}
	return l, nil
}

func (l *listing[T]) readOrder(words []string, props properties[T]) error {
	property := props.byName[words[0]]
	direction := strings.ToLower(strings.Join(words[1:], " "))
	if property == nil || !slices.Contains([]string{"", "asc", "desc"}, direction) {
		return fault.Invalid.New("$orderby is one property, such as displayName, with an optional desc")
	}
	l.sortKey, l.descending = func(item T) string { return text.Fold(property(item)) }, direction == "desc"
	return nil
}

func (l *listing[T]) compare(a, b T) int {
	if l.descending {
		a, b = b, a
	}
	return strings.Compare(l.sortKey(a), l.sortKey(b))
}

func (l *listing[T]) narrows() bool { return len(l.tests) > 0 || l.sortKey != nil }

// answer streams the list, or sends the page that $top asks for. Only $orderby needs it whole in memory.
func (l *listing[T]) answer(c *edge.Call, items iter.Seq2[T, error]) error {
	items = l.filtered(items)
	if l.sortKey != nil {
		all, err := collect(items)
		if err != nil {
			return err
		}
		slices.SortStableFunc(all, l.compare)
		items = each(all)
	}
	if l.top == 0 {
		return edge.Stream(c, `{"value":`, l.completed(items), "}")
	}
	skip := c.Int("$skiptoken", 0, 0, math.MaxInt32)
	if c.Err() != nil {
		return c.Err()
	}
	shown, seen, next := []T{}, 0, ""
	for item, err := range items {
		if err != nil {
			return err
		}
		if len(shown) == l.top {
			next = strconv.Itoa(seen)
			break
		}
		seen++
		if seen > skip {
			shown = append(shown, item)
		}
	}
	shown, err := collect(l.completed(each(shown)))
	return c.Reply(err, http.StatusOK, pageOf(c, shown, next))
}

func (l *listing[T]) filtered(items iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for item, err := range items {
			if err == nil && !passesAll(l.tests, item) {
				continue
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

func (l *listing[T]) completed(items iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for item, err := range items {
			if err == nil && l.complete != nil {
				err = l.complete(&item)
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

func each[T any](items []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

func collect[T any](items iter.Seq2[T, error]) ([]T, error) {
	all := []T{}
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, nil
}
