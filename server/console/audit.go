package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const auditRowsPerPage = 50

type auditView struct {
	Lines   []auditLine
	Pager   pager
	CSVLink string
}

// readAuditQuery takes names whole, so that the log's indexes serve. A star widens them.
func readAuditQuery(v *visit) admin.AuditQuery {
	query := admin.AuditQuery{Match: map[string]string{}, Since: v.day("from")}
	if last := v.day("to"); !last.IsZero() {
		query.Until = last.AddDate(0, 0, 1)
	}
	if !query.Until.IsZero() && !query.Since.Before(query.Until) {
		v.Failf("the first day is after the last")
	}
	for _, column := range []string{"user", "administrator", "realm", "resolver", "client", "success"} {
		query.Match[column] = strings.TrimSpace(v.Text(column))
	}
	query.Match["action"] = "*" + strings.TrimSpace(v.Text("action")) + "*"
	query.Match["date"] = strings.TrimSpace(v.Text("date")) + "*"
	if !isPeriod(strings.TrimSpace(v.Text("date"))) {
		v.Failf("the date must be a day as in 2026-03-31, or a month as in 2026-03, or a year")
	}
	realms, _ := v.cases.Realms.List() // Without them, a name is sought as it stands.
	for _, each := range realms {
		// The page shows name@realm, which the log keeps in two columns.
		if name, found := strings.CutSuffix(query.Match["user"], "@"+each.Name); found && query.Match["realm"] == "" {
			query.Match["user"], query.Match["realm"] = name, each.Name
		}
	}
	if superusers, _ := v.cases.Realms.Superuser(); len(superusers) == 1 { // The log then has administrators without their realm.
		query.Match["administrator"] = strings.TrimSuffix(query.Match["administrator"], "@"+superusers[0])
	}
	return query
}

// day returns the start of a day in the visitor's zone, or zero for an empty field.
func (v *visit) day(name string) time.Time {
	start, err := time.ParseInLocation(time.DateOnly, strings.TrimSpace(v.Text(name)), v.zone())
	if err != nil && !v.IsEmpty(name) {
		v.Failf("a day is written as in 2026-03-31")
	}
	return start
}

// isPeriod reports whether a text is a day, a month, a year or nothing.
func isPeriod(date string) bool {
	return slices.ContainsFunc([]string{time.DateOnly, "2006-01", "2006", ""}, func(layout string) bool {
		_, err := time.Parse(layout, date)
		return err == nil
	})
}

var auditPage = page{path: "audit", template: "audit.html", section: "audit", forAdmins: true, load: loadAudit}

func loadAudit(v *visit) (_ any, err error) {
	query, view := readAuditQuery(v), auditView{CSVLink: v.Base() + "audit.csv?" + v.queryWith("page", "")}
	if view.Pager, err = v.turnPage(policy.AuditPageSize, auditRowsPerPage); err != nil {
		return nil, err
	}
	found, err := v.cases.AuditLog.Page(v.ctx, query, view.Pager.First-1, view.Pager.size)
	if fault.Is(err, fault.Forbidden) {
		return nil, err
	}
	if err := cmp.Or(v.Err(), err); err != nil { // The filters stay, so that they can be mended.
		v.Problem = edge.Failed(v.w, v.r, access.Translate(err, true))
		return auditView{}, nil
	}
	view.Lines, view.Pager = auditLines(found.Rows), view.Pager.of(v, found.Count)
	return view, nil
}

func downloadAudit(v *visit) error {
	writeCSV, err := v.cases.AuditLog.Download(v.ctx, readAuditQuery(v))
	if err := cmp.Or(err, v.Err()); err != nil {
		return err
	}
	v.beginDownload("audit.csv")
	if err := writeCSV(edge.PatientWriter{W: v.w}); err != nil {
		edge.Abort(v.r, err)
	}
	return nil
}

func (v *visit) beginDownload(name string) {
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	v.w.WriteHeader(http.StatusOK)
}
