package ldap

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
)

// maxPagedSearches are open on one connection. Another ends the one that has rested longest, since clients
// seldom say that they have had enough.
const maxPagedSearches = 8

// pagedSearch is a search between two of its pages.
type pagedSearch struct {
	*query
	cookie string
	// asked is what the next page has to ask for too.
	asked string
	// sent counts the entries of all pages, for the size limit.
	sent int
}

// pagedSearches are those of one bind, the oldest first.
type pagedSearches struct {
	mu   sync.Mutex
	open []*pagedSearch
}

// take returns nil for an unknown cookie. Each works once.
func (p *pagedSearches) take(cookie string) *pagedSearch {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.open, func(s *pagedSearch) bool { return s.cookie == cookie })
	if i < 0 {
		return nil
	}
	found := p.open[i]
	p.open = slices.Delete(p.open, i, i+1)
	return found
}

func (p *pagedSearches) keep(s *pagedSearch) (cookie string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.open) == maxPagedSearches {
		p.open = slices.Delete(p.open, 0, 1)
	}
	s.cookie = rand.Text()
	p.open = append(p.open, s)
	return s.cookie
}

func (o *operation) searchPage(ctx context.Context, v view, at node) (outcome result, err error) {
	s, control := &o.request.search, o.request.paging
	asked := fmt.Sprintf("%v %d %q", at, s.scope, s.rawFilter)
	paged := &pagedSearch{asked: asked}
	if control.cookie == "" {
		if paged.query, err = o.newQuery(v, at); err != nil {
			return outcome, err
		}
	} else if paged = o.binding.pages.take(control.cookie); paged == nil || paged.asked != asked {
		return refusal(unwillingToPerform, "the cookie is not that of an open search on this connection; start the search again"), nil
	}
	var cookie string
	if control.size == 0 { // The client has had enough.
		return result{cookie: &cookie}, nil
	}

	size := min(control.size, maxEntries)
	if s.sizeLimit > 0 {
		size = min(size, max(s.sizeLimit-paged.sent, 0))
	}
	more, err := o.sendEntries(ctx, v, paged.query, size)
	paged.sent += o.sent
	switch {
	case err != nil:
	case more && s.sizeLimit > 0 && paged.sent >= s.sizeLimit:
		outcome.code = sizeLimitExceeded
	case more:
		cookie = o.binding.pages.keep(paged)
	case control.cookie == "":
		outcome, err = o.checkBase(ctx, v, at)
	}
	outcome.cookie = &cookie
	return outcome, err
}
