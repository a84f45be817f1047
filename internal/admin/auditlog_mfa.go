package admin

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mfalink"
)

// This file reads the audit log of a linked MFA server beside the service's own.

// maxMergedRows bounds a merged page, for which both logs are read from their start.
const maxMergedRows = 10_000

// AuditSource says which log is meant.
type AuditSource string

// The sources. Without a link, both logs are the service's own.
const (
	BothLogs AuditSource = ""
	OwnLog   AuditSource = "realmkeep"
	MFALog   AuditSource = "mfa"
)

// MergedRow is a row of either log, with a date in UTC.
type MergedRow struct {
	audit.Entry
	// FromMFA is nil in a row of the service's own. Otherwise Entry has only the date.
	FromMFA edumfa.AuditRow
}

// Cell returns the value in any column of either log.
func (r MergedRow) Cell(column string) any {
	switch {
	case r.FromMFA != nil && column != "date":
		if cell := r.FromMFA[column]; cell != nil {
			return cell
		}
	case slices.Contains(audit.Columns(), column):
		return r.Entry.Cell(column)
	}
	return ""
}

// MergedPage is some rows of one log or both.
type MergedPage struct {
	Columns []string
	Rows    []MergedRow
	Count   int
	// Missing says why the MFA server's rows are not among them, or is "".
	Missing string
}

// Search returns the page with this number, from 1.
func (a AuditLog) Search(ctx context.Context, query AuditQuery, number, size int) (MergedPage, error) {
	offset := (number - 1) * size
	switch {
	case query.Source == MFALog:
		return a.mfaPage(ctx, access.ReadAudit, query, number, size)
	case query.Source == OwnLog || a.req.Snapshot.Link == nil:
		return a.ownPage(ctx, query, offset, size)
	case !slices.Contains([]string{"", "number", "date"}, query.SortBy):
		return MergedPage{}, fault.Invalid.New("both logs together are sorted only by date; pick one with source")
	case offset+size > maxMergedRows:
		return MergedPage{}, fault.Invalid.New("both logs together reach %d rows back; narrow the search, or pick one with source", maxMergedRows)
	}
	query.SortBy = ""
	page, err := a.ownPage(ctx, query, 0, offset+size)
	if err != nil {
		return page, err
	}
	theirs, err := a.mfaPage(ctx, access.ReadAudit, query, 1, offset+size)
	if err != nil {
		page.Missing = access.Translate(err, false).Message
	}
	page.Count += theirs.Count
	page.Rows = append(page.Rows, theirs.Rows...)
	slices.SortStableFunc(page.Rows, func(x, y MergedRow) int {
		if query.Ascending {
			return cmp.Compare(x.Date, y.Date)
		}
		return cmp.Compare(y.Date, x.Date)
	})
	page.Rows = page.Rows[min(offset, len(page.Rows)):min(offset+size, len(page.Rows))]
	return page, nil
}

func (a AuditLog) ownPage(ctx context.Context, query AuditQuery, offset, limit int) (MergedPage, error) {
	view, err := a.view(ctx, access.ReadAudit, query)
	if err != nil {
		return MergedPage{}, err
	}
	own, err := a.page(ctx, view, offset, limit)
	page := MergedPage{Columns: own.Columns, Count: own.Count}
	for _, entry := range own.Rows {
		page.Rows = append(page.Rows, MergedRow{Entry: entry})
	}
	if a.req.Snapshot.Link != nil { // eduMFA's console shifts its columns unless it gets all of them.
		page.Columns = view.mergedColumns()
	}
	return page, err
}

// mfaPage asks with the caller's own login there.
func (a AuditLog) mfaPage(ctx context.Context, op access.Operation, query AuditQuery, number, size int) (MergedPage, error) {
	view, err := a.view(ctx, op, query)
	if err != nil {
		return MergedPage{}, err
	}
	client, err := a.logins.MFAClient(ctx, a.req)
	if err != nil {
		return MergedPage{}, err
	}
	theirs, err := client.Audit(ctx, mfaFilter(view.filter), number, size)
	if edumfa.HasStatus(err, http.StatusUnauthorized, http.StatusForbidden) {
		return MergedPage{}, fault.Forbidden.New("%v", err)
	}
	if err != nil {
		return MergedPage{}, mfalink.Fault(err)
	}
	page := MergedPage{Columns: view.mergedColumns(), Count: theirs.Count}
	zone := client.AuditZone(ctx)
	for _, row := range theirs.Rows {
		page.Rows = append(page.Rows, MergedRow{audit.Entry{Date: row.Date(zone).UTC().Format(audit.DateLayout)}, row})
	}
	return page, nil
}

func mfaFilter(filter audit.Filter) url.Values {
	query := url.Values{"sortorder": {"desc"}}
	if filter.Ascending {
		query.Set("sortorder", "asc")
	}
	if filter.SortBy != "" {
		query.Set("sortby", filter.SortBy)
	}
	if !filter.Since.IsZero() {
		query.Set("timelimit", fmt.Sprintf("%ds", int64(time.Since(filter.Since).Seconds())))
	}
	for column, pattern := range filter.Match {
		query.Set(column, pattern)
	}
	return query
}

// downloadMFA writes eduMFA's rows as this service's CSV, since its own is not safe in a spreadsheet. They go
// oldest first, so that new rows shift no page.
func (a AuditLog) downloadMFA(ctx context.Context, query AuditQuery) (func(io.Writer) error, error) {
	const pageSize = 1000
	query.SortBy, query.Ascending = "", true
	first, err := a.mfaPage(ctx, access.DownloadAudit, query, 1, pageSize)
	if err != nil {
		return nil, err
	}
	rows := func(yield func(MergedRow, error) bool) {
		page := first
		for number := 1; ; number++ {
			for _, row := range page.Rows {
				if !yield(row, nil) {
					return
				}
			}
			if number*pageSize >= first.Count {
				return
			}
			var err error
			if page, err = a.mfaPage(ctx, access.DownloadAudit, query, number+1, pageSize); err != nil {
				yield(MergedRow{}, err)
				return
			}
		}
	}
	return func(w io.Writer) error { return audit.WriteCSV(w, first.Columns, rows) }, nil
}
