package admin

import (
	"context"
	"errors"
	"iter"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
)

// AuditQuery searches the audit log. Match has patterns by column.
type AuditQuery struct {
	Match       map[string]string
	OldestFirst bool
}

// auditView is the part of the log that a caller may see.
type auditView struct {
	filter audit.Filter
	// shows is nil where the filter says it all.
	shows func(audit.Entry) (bool, error)
}

// Page returns limit rows from offset on, and the number of all that match.
func (a AuditLog) Page(ctx context.Context, query AuditQuery, offset, limit int) (page []audit.Entry, count int, err error) {
	view, err := a.view(ctx, access.ReadAudit, query)
	if err != nil {
		return nil, 0, err
	}
	if view.shows == nil {
		return a.req.Node.DB.AuditPage(ctx, view.filter, offset, limit)
	}
	for entry, err := range a.rows(ctx, view) {
		if err != nil {
			return nil, 0, err
		}
		count++
		if count > offset && len(page) < limit {
			page = append(page, entry)
		}
	}
	return page, count, nil
}

// Download streams all rows that match.
func (a AuditLog) Download(ctx context.Context, query AuditQuery) (iter.Seq2[audit.Entry, error], error) {
	view, err := a.view(ctx, access.DownloadAudit, query)
	if err != nil {
		return nil, err
	}
	// An outage must show before the download has begun.
	if _, err := a.req.Node.DB.State(ctx); err != nil {
		return nil, err
	}
	return a.rows(ctx, view), nil
}

func (a AuditLog) rows(ctx context.Context, view auditView) iter.Seq2[audit.Entry, error] {
	return func(yield func(audit.Entry, error) bool) {
		for entry, err := range a.req.Node.DB.AuditRows(ctx, view.filter) {
			shown := true
			if err == nil && view.shows != nil {
				shown, err = view.shows(entry)
			}
			if (shown || err != nil) && !yield(entry, err) {
				return
			}
		}
	}
}

func (a AuditLog) view(ctx context.Context, op access.Operation, query AuditQuery) (auditView, error) {
	r := a.req
	view := auditView{filter: audit.Filter{Match: query.Match, OldestFirst: query.OldestFirst}}
	if err := r.Require(op, r.Reach(ctx)); err != nil {
		return view, err
	}
	if !r.Caller.IsAdmin() {
		view.filter.Resolver, view.filter.UserID = r.Caller.Owner.Resolver, r.Caller.Owner.UserID
		view.filter.Match = withoutIdentity(query.Match)
		return view, nil
	}
	everywhere, err := r.Allows(op, access.Subject{})
	if err != nil {
		return view, err
	}
	realms, hidesSome := []string{}, false
	for _, each := range r.Snapshot.Realms.Realms() {
		all, some, err := r.Extent(op, access.Subject{Realm: each.Name()})
		if err != nil {
			return view, err
		}
		if some {
			realms = append(realms, each.Name())
		}
		// With a grant everywhere, a realm that is not allowed whole has a deny rule.
		if !all && (some || everywhere) {
			hidesSome = true
		}
	}
	if !everywhere {
		view.filter.Realms = realms
	}
	if hidesSome {
		view.shows = a.rowFilter(ctx, op)
	}
	return view, nil
}

// maxJudgedUsers bounds what one search of the log remembers.
const maxJudgedUsers = 10_000

// rowFilter shows the rows of the users whom a list would show. It asks once about each.
func (a AuditLog) rowFilter(ctx context.Context, op access.Operation) func(audit.Entry) (bool, error) {
	judged := map[audit.Entry]bool{}
	return func(entry audit.Entry) (bool, error) {
		who := audit.Entry{Realm: entry.Realm, Resolver: entry.Resolver, User: entry.User, UserID: entry.UserID}
		if shown, known := judged[who]; known {
			return shown, nil
		}
		shown, err := a.req.AllowsRow(op, a.req.AboutEntry(ctx, who))
		if err != nil && !errors.Is(err, access.ErrNoRecord) {
			return false, err
		}
		if len(judged) == maxJudgedUsers {
			clear(judged)
		}
		judged[who] = shown
		return shown, nil
	}
}

// withoutIdentity drops the filters that, for an ordinary user, are replaced by who they are.
func withoutIdentity(match map[string]string) map[string]string {
	kept := map[string]string{}
	for column, pattern := range match {
		if column != "user" && column != "realm" && column != "resolver" {
			kept[column] = pattern
		}
	}
	return kept
}
