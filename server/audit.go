package server

import (
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/server/internal/edge"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/users"
)

const (
	defaultAuditPageSize = 15
	maxAuditPage         = 1_000_000
)

type auditReply struct {
	Columns []string   `json:"auditcolumns"`
	Rows    []auditRow `json:"auditdata"`
	Count   int        `json:"count"`
	Current int        `json:"current"`
	Prev    *int       `json:"prev"`
	Next    *int       `json:"next"`
}

// auditDetail says why the rows of a linked MFA server are missing.
type auditDetail struct {
	Missing string `json:"mfa_missing"`
}

// auditRow is an entry with the columns that the caller may see, in their order.
type auditRow struct {
	entry   admin.MergedRow
	columns []string
}

func (r auditRow) MarshalJSON() (out []byte, err error) {
	out = append(out, '{')
	for i, column := range r.columns {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(appendString(out, column), ':')
		if out, err = appendJSON(out, r.entry.Cell(column)); err != nil {
			return nil, err
		}
	}
	return append(out, '}'), nil
}

// auditParameters are those that name no column.
var auditParameters = []string{"page", "page_size", "sortby", "sortorder", "timelimit", "csvfile", "source"}

func readAuditQuery(c *call) admin.AuditQuery {
	isColumn := func(name string) bool { return slices.Contains(audit.Columns(), name) || audit.IsForeign(name) }
	order := strings.ToLower(c.Text("sortorder"))
	if order != "" && order != "asc" && order != "desc" {
		c.Failf("sortorder must be asc or desc")
	}
	query := admin.AuditQuery{Match: map[string]string{}, SortBy: c.Text("sortby"), Ascending: order == "asc"}
	if query.SortBy != "" && !isColumn(query.SortBy) {
		c.Failf("sortby must be one of %s", strings.Join(audit.Columns(), ", "))
	}
	query.Source = admin.AuditSource(c.Filter("source"))
	if !slices.Contains([]admin.AuditSource{admin.BothLogs, admin.OwnLog, admin.MFALog}, query.Source) {
		c.Failf("source must be %s or %s", admin.OwnLog, admin.MFALog)
	}
	if limit := c.Text("timelimit"); limit != "" {
		period, err := text.Period(limit)
		if err != nil {
			c.Failf("timelimit: %v", err)
		}
		query.Since = time.Now().Add(-period)
	}
	if c.Has("privacyidea_server") {
		c.Rename("privacyidea_server", "edumfa_server")
	}
	for name := range c.Names() {
		switch {
		case slices.Contains(auditParameters, name), c.Filter(name) == "":
		case name == "success":
			query.Match[name] = readSuccess(c)
		case isColumn(name):
			query.Match[name] = c.Text(name)
		default:
			refuseMisspelt(c, name, slices.Concat(auditParameters, audit.Columns()))
		}
	}
	return query
}

// readSuccess also takes true and false. Consoles put stars around the value.
func readSuccess(c *call) string {
	succeeded, ok := text.Bool(strings.Trim(c.Text("success"), "*"))
	if !ok {
		c.Failf("success must be 1 or 0")
	}
	if succeeded {
		return "1"
	}
	return "0"
}

func searchAudit(c *call) (any, error) {
	query, page := readAuditQuery(c), c.Int("page", 1, 1, maxAuditPage)
	size := c.Int("page_size", defaultAuditPageSize, 1, users.MaxPageSize)
	if c.Err() != nil {
		return nil, c.Err()
	}
	found, err := c.AuditLog.Search(c.ctx, query, page, size)
	if found.Missing != "" {
		c.detail = auditDetail{found.Missing}
	}
	reply := auditReply{Columns: found.Columns, Rows: []auditRow{}, Count: found.Count, Current: page}
	for _, entry := range found.Rows {
		reply.Rows = append(reply.Rows, auditRow{entry, found.Columns})
	}
	if page > 1 {
		reply.Prev = new(page - 1)
	}
	if page*size < found.Count {
		reply.Next = new(page + 1)
	}
	return reply, err
}

func downloadAudit(c *call) (any, error) {
	query, name := readAuditQuery(c), c.Text("csvfile")
	if c.Err() != nil {
		return nil, c.Err()
	}
	writeCSV, err := c.AuditLog.Download(c.ctx, query)
	return download(func(w http.ResponseWriter) error {
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		return writeCSV(edge.PatientWriter{W: w})
	}), err
}
