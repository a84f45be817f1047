package ldap

import (
	"cmp"
	"context"
	"time"

	"github.com/realmkeep/realmkeep/internal/ldapschema"
)

const (
	// maxEntries ends a search that is not paged, and is the largest page.
	maxEntries = 1000
	// maxSearchTime holds for a search, or for each of its pages.
	maxSearchTime = 2 * time.Minute
)

func (o *operation) search(ctx context.Context) result {
	s := &o.request.search
	at, isDN := o.door.tree.locate(s.base)
	switch {
	case !isDN:
		return notADN
	case s.scope > scopeChildren:
		return refusal(protocolError, "the scope is unknown")
	case at.kind == subschema, at.kind == rootDSE && s.scope == scopeBase:
		return o.searchPublic(ctx, at)
	case at.kind == rootDSE && s.scope == scopeOne:
		at, s.scope = node{kind: suffix}, scopeBase
	case at.kind == rootDSE:
		at, s.scope = node{kind: suffix}, scopeSubtree
	}
	timeLimit := maxSearchTime
	if s.timeLimit > 0 {
		timeLimit = min(timeLimit, time.Duration(s.timeLimit)*time.Second)
	}
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	return o.read(ctx, func(v view) (result, error) {
		if o.request.paging != nil {
			return o.searchPage(ctx, v, at)
		}
		return o.searchWhole(ctx, v, at)
	})
}

func (o *operation) newQuery(v view, at node) (*query, error) {
	s := &o.request.search
	q := &query{tree: o.door.tree, filter: &s.filter, selection: s.selection, turns: o.peer.turns}
	return q, q.cover(v, at, s.scope)
}

func (o *operation) searchWhole(ctx context.Context, v view, at node) (result, error) {
	q, err := o.newQuery(v, at)
	if err != nil {
		return result{}, err
	}
	limit := min(cmp.Or(o.request.search.sizeLimit, maxEntries), maxEntries)
	more, err := o.sendEntries(ctx, v, q, limit)
	switch {
	case err != nil:
		return result{}, err
	case more && limit == maxEntries:
		return refusal(sizeLimitExceeded, "there are more entries; ask for paged results"), nil
	case more:
		return result{code: sizeLimitExceeded}, nil
	}
	return o.checkBase(ctx, v, at)
}

// sendEntries sends at most so many, and reports whether there are more.
func (o *operation) sendEntries(ctx context.Context, v view, q *query, limit int) (more bool, err error) {
	for {
		more, err = q.fill(ctx, v, limit-o.sent+1)
		if !more || o.sent == limit {
			return more, err
		}
		if err := o.send(ctx, q.take()); err != nil {
			return false, err
		}
	}
}

// checkBase tells a search that has found nothing from one whose base does not exist.
func (o *operation) checkBase(ctx context.Context, v view, at node) (result, error) {
	if o.sent > 0 {
		return result{}, nil
	}
	if _, found, err := o.door.tree.entryAt(ctx, v, at, anyEntry); !found {
		return noEntry, err
	}
	return result{}, nil
}

func (o *operation) compare(ctx context.Context) result {
	asked := o.request.compare.assertion
	at, isDN := o.door.tree.locate(o.request.compare.dn)
	if !isDN {
		return notADN
	}
	return o.read(ctx, func(v view) (result, error) {
		e, found, err := o.door.tree.entryAt(ctx, v, at, asked)
		switch verdict := asked.judge(e); {
		case !found:
			return noEntry, err
		case verdict == undefined && asked.kind != unanswerable:
			return refusal(insufficientAccess, "the policies hide that attribute from you"), nil
		case verdict == undefined:
			return refusal(invalidAttributeSyntax, "the attribute cannot have that value"), nil
		case verdict == yes:
			return result{code: compareTrue}, nil
		// Of a group's members, only the one in question has been read.
		case e.values(asked.attribute) == nil && asked.attribute != ldapschema.Member:
			return result{code: noSuchAttribute}, nil
		}
		return result{code: compareFalse}, nil
	})
}
