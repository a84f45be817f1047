package account

import (
	"cmp"
	"context"
	"iter"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/policy"
)

// AuditQuery searches the audit log. Match has patterns by column.
type AuditQuery struct {
	Match       map[string]string
	OldestFirst bool
}

// auditView is the part of the log that a caller may see.
type auditView struct {
	filter audit.Filter
	// keep is nil where the filter says it all.
	keep func(audit.Entry) (bool, error)
}

// AuditPage returns limit rows from offset on, and the number of all that match.
func (r *Request) AuditPage(ctx context.Context, query AuditQuery, offset, limit int) (page []audit.Entry, count int, err error) {
	view, err := r.auditView(ctx, policy.AuditLog, query)
	if err != nil {
		return nil, 0, err
	}
	if view.keep == nil {
		return r.svc.db.AuditPage(ctx, view.filter, offset, limit)
	}
	for entry, err := range r.auditRows(ctx, view) {
		if err != nil {
			return nil, 0, err
		}
		if count++; count > offset && len(page) < limit {
			page = append(page, entry)
		}
	}
	return page, count, nil
}

// AuditDownload streams all rows that match.
func (r *Request) AuditDownload(ctx context.Context, query AuditQuery) (iter.Seq2[audit.Entry, error], error) {
	if err := r.RequireAdmin(); err != nil {
		return nil, err
	}
	view, err := r.auditView(ctx, policy.AuditLogDownload, query)
	if err == nil {
		_, err = r.svc.db.State(ctx) // An outage must show before the download has begun.
	}
	return r.auditRows(ctx, view), err
}

func (r *Request) auditRows(ctx context.Context, view auditView) iter.Seq2[audit.Entry, error] {
	return func(yield func(audit.Entry, error) bool) {
		for entry, err := range r.svc.db.AuditRows(ctx, view.filter) {
			keep := true
			if err == nil && view.keep != nil {
				keep, err = view.keep(entry)
			}
			if (keep || err != nil) && !yield(entry, err) {
				return
			}
		}
	}
}

func (r *Request) auditView(ctx context.Context, action string, query AuditQuery) (auditView, error) {
	view := auditView{filter: audit.Filter{Match: query.Match, OldestFirst: query.OldestFirst}}
	if !r.IsAdmin() {
		view.filter.Resolver, view.filter.UserID = r.caller.Owner.Resolver, r.caller.Owner.UserID
		view.filter.Match = withoutIdentity(query.Match)
		return view, r.require(action, r.self(ctx))
	}
	if err := r.require(action, anybody); err != nil {
		return view, err
	}
	everywhere, err := r.allows(r.question(action, subject{}))
	if err != nil {
		return view, err
	}
	realms, partly := []string{}, false
	for _, each := range r.snap.Realms.Realms() {
		whole, wholeErr := r.allows(r.question(action, subject{realm: each.Name()}))
		some, err := r.allows(r.question(action, subject{realm: each.Name(), resolver: policy.Any, user: policy.Any}))
		if err = cmp.Or(wholeErr, err); err != nil {
			return view, err
		}
		if some {
			realms = append(realms, each.Name())
		}
		// With a grant everywhere, a realm that is not whole has a deny rule.
		partly = partly || !whole && (some || everywhere)
	}
	if !everywhere {
		view.filter.Realms = realms
	}
	if partly {
		view.keep = func(e audit.Entry) (bool, error) {
			return r.allows(r.question(action, subject{realm: e.Realm, resolver: e.Resolver, user: e.User}))
		}
	}
	return view, nil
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
