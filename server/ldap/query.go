package ldap

import (
	"context"
	"slices"
)

// The scopes of RFC 4511, and OpenLDAP's for a subtree without its top.
const (
	scopeBase = iota
	scopeOne
	scopeSubtree
	scopeChildren
)

const (
	// maxBatch is the most users that are read from a store at a time.
	maxBatch = 1000
	// minBatch keeps a small page size from costing a round trip to the store for each entry.
	minBatch = 50
)

// branch is a part of the tree that is read bit by bit. It may give entries that the filter does not accept.
type branch interface {
	done() bool
	// isCostly reports whether next would make a store search.
	isCostly() bool
	next(ctx context.Context, v view, limit int) ([]entry, error)
}

// query is a search on its way through the tree. A paged one lasts over several requests.
type query struct {
	tree      tree
	filter    *filter
	selection selection
	// turns bounds the costly reads of one client address.
	turns chan struct{}

	branches []branch
	// pending have been accepted, and not yet taken.
	pending []entry
	// batch is how many were last asked for. It doubles while the filter accepts too few.
	batch int
}

// cover adds the branches within a scope.
func (q *query) cover(v view, at node, scope int) error {
	if !v.covers(at) {
		return nil
	}
	if scope == scopeBase || scope == scopeSubtree {
		q.coverEntry(at)
	}
	if scope == scopeBase {
		return nil
	}
	switch at.kind {
	case peopleNode, storeNode:
		q.branches = append(q.branches, q.people(at))
	case groupsNode:
		q.branches = append(q.branches, &groups{query: q, at: at})
	}
	children, err := v.containersIn(at)
	if err != nil {
		return err
	}
	below := scopeSubtree
	if scope == scopeOne {
		below = scopeBase
	}
	for _, child := range children {
		if err := q.cover(v, child, below); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) coverEntry(at node) {
	switch at.kind {
	case personNode, storeUserNode:
		q.branches = append(q.branches, q.people(at))
	case groupNode:
		q.branches = append(q.branches, &groups{query: q, at: at})
	case suffix, realmNode, peopleNode, groupsNode, storesNode, storeNode:
		if e := q.tree.containerEntry(at); q.filter.judge(e) == yes {
			q.branches = append(q.branches, &container{at: at, entry: e})
		}
	}
}

// fill reads until an entry is pending, and reports whether one is. The caller expects to take so many.
func (q *query) fill(ctx context.Context, v view, wanted int) (bool, error) {
	for len(q.pending) == 0 && len(q.branches) > 0 {
		if q.branches[0].done() {
			q.branches = q.branches[1:]
			continue
		}
		q.batch = min(max(wanted, 2*q.batch, minBatch), maxBatch)
		entries, err := q.read(ctx, v, q.branches[0])
		if err != nil {
			return false, err
		}
		q.pending = slices.DeleteFunc(entries, func(e entry) bool { return q.filter.judge(e) != yes })
	}
	if len(q.pending) >= wanted {
		q.batch = 0
	}
	return len(q.pending) > 0, nil
}

func (q *query) read(ctx context.Context, v view, from branch) ([]entry, error) {
	if from.isCostly() {
		select {
		case q.turns <- struct{}{}:
			defer func() { <-q.turns }()
		case <-ctx.Done():
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return from.next(ctx, v, q.batch)
}

func (q *query) take() entry {
	first := q.pending[0]
	q.pending = q.pending[1:]
	return first
}

// container is the branch of one entry that only holds others.
type container struct {
	at     node
	entry  entry
	isRead bool
}

func (c *container) done() bool { return c.isRead }

func (*container) isCostly() bool { return false }

func (c *container) next(_ context.Context, v view, _ int) ([]entry, error) {
	c.isRead = true
	if shown, err := v.shows(c.at); !shown {
		return nil, err
	}
	return []entry{c.entry}, nil
}

// anyEntry is the empty "and", which is true.
var anyEntry = filter{kind: and}

// entryAt returns the entry at a node with what a filter reads of it, whatever that says.
func (t tree) entryAt(ctx context.Context, v view, at node, reads filter) (_ entry, found bool, err error) {
	q := &query{tree: t, filter: &filter{kind: or, children: []filter{anyEntry, reads}}}
	if err := q.cover(v, at, scopeBase); err != nil {
		return entry{}, false, err
	}
	if found, err = q.fill(ctx, v, 1); !found {
		return entry{}, false, err
	}
	return q.take(), true, nil
}
