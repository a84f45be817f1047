package console

import (
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const auditRowsPerPage = 50

type auditView struct {
	admin.AuditPage
	Older, Newer, CSVLink string
}

var auditFilters = []string{"user", "administrator", "action", "realm", "client", "date", "success"}

// readAuditQuery looks for each filter's text anywhere in its column.
func readAuditQuery(v *visit) (query admin.AuditQuery, pairs []string) {
	query.Match = map[string]string{}
	for _, column := range auditFilters {
		query.Match[column] = "*" + strings.TrimSpace(v.Text(column)) + "*"
		pairs = append(pairs, column, v.Text(column))
	}
	if date := strings.TrimSpace(v.Text("date")); !isPeriod(date) {
		v.Failf("the date must be a day as in 2026-03-31, or a month as in 2026-03, or a year")
	}
	realms, _ := v.cases.Realms.List() // Without them, a name is sought as it stands.
	for _, each := range realms {
		// The page shows name@realm, which the log keeps in two columns.
		if name, found := strings.CutSuffix(strings.TrimSpace(v.Text("user")), "@"+each.Name); found && v.Text("realm") == "" {
			query.Match["user"], query.Match["realm"] = "*"+name+"*", each.Name
		}
	}
	return query, pairs
}

// isPeriod reports whether a text is a day, a month, a year or nothing.
func isPeriod(date string) bool {
	return slices.ContainsFunc([]string{time.DateOnly, "2006-01", "2006", ""}, func(layout string) bool {
		_, err := time.Parse(layout, date)
		return err == nil
	})
}

var auditPage = page{path: "audit", template: "audit.html", section: "audit", forAdmins: true, load: func(v *visit) (_ any, err error) {
	query, pairs := readAuditQuery(v)
	view, number := auditView{CSVLink: v.Link("audit.csv", pairs...)}, v.Int("page", 1, 1, math.MaxInt32/auditRowsPerPage)
	view.AuditPage, err = v.cases.AuditLog.Page(v.ctx, query, (number-1)*auditRowsPerPage, auditRowsPerPage)
	if err == nil && v.Err() != nil { // The filters stay, so that they can be mended.
		v.Problem = edge.Failed(v.w, v.r, v.Err())
		return auditView{CSVLink: view.CSVLink}, nil
	}
	if number > 1 {
		view.Newer = v.Link("audit", append(pairs, "page", strconv.Itoa(number-1))...)
	}
	if number*auditRowsPerPage < view.Count {
		view.Older = v.Link("audit", append(pairs, "page", strconv.Itoa(number+1))...)
	}
	return view, err
}}

func downloadAudit(v *visit) error {
	query, _ := readAuditQuery(v)
	writeCSV, err := v.cases.AuditLog.Download(v.ctx, query)
	if err != nil {
		return err
	}
	if v.Err() != nil {
		return v.Err()
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="audit.csv"`)
	v.w.WriteHeader(http.StatusOK)
	if err := writeCSV(edge.PatientWriter{W: v.w}); err != nil {
		edge.Abort(v.r, err)
	}
	return nil
}
