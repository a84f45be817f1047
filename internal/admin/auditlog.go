package admin

import (
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
)

// AuditQuery searches the audit log. Its fields are those of audit.Filter.
type AuditQuery struct {
	Match        map[string]string
	Since, Until time.Time
	SortBy       string
	Ascending    bool
	// Source counts for Search and Download. The latter takes both logs for the service's own.
	Source AuditSource
}

// AuditPage is some rows of the log.
type AuditPage struct {
	// Columns are those that the caller may see. The others are empty in Rows.
	Columns []string
	Rows    []audit.Entry
	// Count is the number of all rows that match.
	Count int
}

// auditView is the part of the log that a caller may see.
type auditView struct {
	filter audit.Filter
	// shows is nil where the filter says it all.
	shows func(audit.Entry) (bool, error)
	// hidden are columns of the service's own log, and hiddenForeign those that only eduMFA's has.
	hidden, hiddenForeign []string
}

func (v auditView) columns() []string {
	return slices.DeleteFunc(audit.Columns(), func(column string) bool { return slices.Contains(v.hidden, column) })
}

// mergedColumns are those of both logs that the policies do not hide.
func (v auditView) mergedColumns() []string {
	return slices.DeleteFunc(slices.Concat(audit.Columns(), audit.EduMFAColumns()), func(column string) bool {
		return slices.Contains(v.hidden, column) || slices.Contains(v.hiddenForeign, column)
	})
}

// judgedSearchTime bounds a search in which the policies are asked about each row.
const judgedSearchTime = 10 * time.Second

// Page returns limit rows from offset on.
func (a AuditLog) Page(ctx context.Context, query AuditQuery, offset, limit int) (AuditPage, error) {
	view, err := a.view(ctx, access.ReadAudit, query)
	if err != nil {
		return AuditPage{}, err
	}
	return a.page(ctx, view, offset, limit)
}

func (a AuditLog) page(ctx context.Context, view auditView, offset, limit int) (page AuditPage, err error) {
	page.Columns = view.columns()
	if view.shows == nil {
		page.Rows, page.Count, err = a.req.Node.DB.AuditPage(ctx, view.filter, offset, limit)
		for i := range page.Rows {
			page.Rows[i].Blank(view.hidden)
		}
		return page, err
	}
	limited, cancel := context.WithTimeout(ctx, judgedSearchTime)
	defer cancel()
	for entry, err := range a.rows(limited, view) {
		if limited.Err() != nil && ctx.Err() == nil {
			err = store.ErrSlowSearch
		}
		if err != nil {
			return AuditPage{}, err
		}
		page.Count++
		if page.Count > offset && len(page.Rows) < limit {
			page.Rows = append(page.Rows, entry)
		}
	}
	return page, nil
}

// Download returns a function that writes all rows that match as CSV.
func (a AuditLog) Download(ctx context.Context, query AuditQuery) (func(io.Writer) error, error) {
	if query.Source == MFALog {
		return a.downloadMFA(ctx, query)
	}
	view, err := a.view(ctx, access.DownloadAudit, query)
	if err != nil {
		return nil, err
	}
	// An outage must show before the download has begun.
	if _, err := a.req.Node.DB.State(ctx); err != nil {
		return nil, err
	}
	return func(w io.Writer) error { return audit.WriteCSV(w, view.columns(), a.rows(ctx, view)) }, nil
}

func (a AuditLog) rows(ctx context.Context, view auditView) iter.Seq2[audit.Entry, error] {
	return func(yield func(audit.Entry, error) bool) {
		for entry, err := range a.req.Node.DB.AuditRows(ctx, view.filter) {
			shown := true
			if err == nil && view.shows != nil {
				shown, err = view.shows(entry)
			}
			entry.Blank(view.hidden)
			if (shown || err != nil) && !yield(entry, err) {
				return
			}
		}
	}
}

func (a AuditLog) view(ctx context.Context, op access.Operation, query AuditQuery) (auditView, error) {
	r := a.req
	view := auditView{filter: audit.Filter{
		Match: query.Match, Since: query.Since, Until: query.Until, SortBy: query.SortBy, Ascending: query.Ascending,
	}}
	if err := r.Require(op, r.Reach(ctx)); err != nil {
		return view, err
	}
	if err := a.limitAge(ctx, &view); err != nil {
		return view, err
	}
	if err := a.hideColumns(ctx, &view); err != nil {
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

// limitAge applies auditlog_age. A policy that is limited to some users limits the whole log.
func (a AuditLog) limitAge(ctx context.Context, view *auditView) error {
	decision, err := a.req.Setting(a.req.Scope(), policy.AuditLogAge, a.req.Reach(ctx))
	if err != nil || !decision.Allowed {
		return err
	}
	age, err := text.Period(decision.Value(""))
	if oldest := a.req.Start.Add(-age); oldest.After(view.filter.Since) {
		view.filter.Since = oldest
	}
	return err
}

// hideColumns applies hide_audit_columns. A search or an order by such a column would give it away.
func (a AuditLog) hideColumns(ctx context.Context, view *auditView) error {
	decision, err := a.req.Setting(a.req.Scope(), policy.HideAuditColumns, a.req.Reach(ctx))
	if err != nil {
		return err
	}
	for _, rule := range decision.Rules {
		for _, column := range text.Words(strings.ToLower(rule.Action.Value)) {
			switch column = strings.Replace(column, "privacyidea_", "edumfa_", 1); {
			case audit.IsForeign(column):
				view.hiddenForeign = append(view.hiddenForeign, column)
			case slices.Contains(audit.Columns(), column):
				view.hidden = append(view.hidden, column)
			}
		}
	}
	unsearchable := view.hidden
	if a.req.Snapshot.Link != nil { // Otherwise the foreign columns are empty.
		unsearchable = slices.Concat(view.hidden, view.hiddenForeign)
	}
	for _, column := range unsearchable {
		if !text.MatchesAll(view.filter.Match[column]) || column == view.filter.SortBy && column != "number" {
			return fault.Forbidden.New("a policy hides the column %s from you, so the log cannot be searched or sorted by it", column)
		}
	}
	return nil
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
