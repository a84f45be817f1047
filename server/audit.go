package server

import (
	"mime"
	"net/http"
	"strings"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/users"
)

const (
	defaultAuditPageSize = 15
	maxAuditPage         = 1_000_000
)

type auditReply struct {
	Columns []string      `json:"auditcolumns"`
	Rows    []audit.Entry `json:"auditdata"`
	Count   int           `json:"count"`
	Current int           `json:"current"`
	Prev    *int          `json:"prev"`
	Next    *int          `json:"next"`
}

func readAuditQuery(c *call) admin.AuditQuery {
	order := strings.ToLower(c.Text("sortorder"))
	if order != "" && order != "asc" && order != "desc" {
		c.Failf("sortorder must be asc or desc")
	}
	query := admin.AuditQuery{Match: map[string]string{}, OldestFirst: order == "asc"}
	for _, column := range audit.Columns() {
		query.Match[column] = c.Text(column)
	}
	return query
}

func searchAudit(c *call) (any, error) {
	query, page := readAuditQuery(c), c.Int("page", 1, 1, maxAuditPage)
	size := c.Int("page_size", defaultAuditPageSize, 1, users.MaxPageSize)
	if c.Err() != nil {
		return nil, c.Err()
	}
	rows, count, err := c.AuditLog.Page(c.ctx, query, (page-1)*size, size)
	reply := auditReply{Columns: audit.Columns(), Rows: orEmpty(rows), Count: count, Current: page}
	if page > 1 {
		reply.Prev = new(page - 1)
	}
	if page*size < count {
		reply.Next = new(page + 1)
	}
	return reply, err
}

func downloadAudit(c *call) (any, error) {
	query, name := readAuditQuery(c), c.Text("csvfile")
	if c.Err() != nil {
		return nil, c.Err()
	}
	rows, err := c.AuditLog.Download(c.ctx, query)
	return download(func(w http.ResponseWriter) error {
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		return audit.WriteCSV(w, rows)
	}), err
}
