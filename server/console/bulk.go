package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	maxBulkUsers = 1000
	// bulkTime leaves room for the answer within the server's time for a request.
	bulkTime = 20 * time.Second
)

var bulkPage = page{path: "bulk", template: "bulk.html", section: "users", forAdmins: true, load: func(v *visit) (any, error) {
	if !v.WorksOnUsers() {
		return nil, access.Refusal(access.ListUsers)
	}
	return pickedRows(v), nil
}}

// bulkRow is one user of a list, and how the work on them went.
type bulkRow struct {
	// Label is the line that was pasted, or the name of the row that was picked. Pick is set for the latter.
	Label, Pick string
	ref         access.Ref
	// Person has no Source unless they were found.
	Person users.Person
	// Outcome is a sentence, and Problem is set if that is a refusal.
	Outcome string
	Problem *fault.Error
}

// bulkWork does something to one user, and says what.
type bulkWork func(v *visit, p users.Person) (outcome, error)

var bulkWorks = map[string]bulkWork{
	"attribute": func(v *visit, p users.Person) (outcome, error) { return setAttribute(v, refOf(p)) },
	"join":      func(v *visit, p users.Person) (outcome, error) { return joinGroup(v, refOf(p)) },
	"unlock":    func(v *visit, p users.Person) (outcome, error) { return unlockUser(v, refOf(p)) },
	"disable": func(v *visit, p users.Person) (outcome, error) {
		if p.State == resolver.Disabled {
			return told("The account was disabled already."), nil
		}
		return disableUser(v, refOf(p))
	},
	"export": func(v *visit, p users.Person) (outcome, error) {
		_, err := v.cases.Users.Get(v.ctx, refOf(p))
		return told("Found."), err
	},
}

// bulkNeeds are the fields without which a kind of work would fail for everybody.
var bulkNeeds = map[string]string{"attribute": "key", "join": "group"}

func refOf(p users.Person) access.Ref {
	return access.Ref{Realm: p.Realm, Resolver: p.Source.Name(), ID: p.ID}
}

// Resolver is that of a row that was picked.
func (row bulkRow) Resolver() string { return row.ref.Resolver }

// Pick is the value of a row's box. It has the id, since a name may also be a namesake's in an earlier resolver.
func (*visit) Pick(r users.Record) string {
	return url.Values{"realm": {r.Realm}, "resolver": {r.Source.Name()}, "userid": {r.ID}, "name": {r.Name}}.Encode()
}

func pickedRows(v *visit) (rows []bulkRow) {
	for _, pick := range v.Value("pick").Strings() {
		who, _ := url.ParseQuery(pick) // What is missing finds nobody.
		ref := access.Ref{Realm: who.Get("realm"), Resolver: who.Get("resolver"), ID: who.Get("userid")}
		rows = append(rows, bulkRow{Label: who.Get("name") + "@" + ref.Realm, Pick: pick, ref: ref})
	}
	return rows
}

func pastedRows(v *visit) (rows []bulkRow) {
	for _, line := range v.lines("names") {
		if login := strings.TrimSpace(line); login != "" {
			rows = append(rows, bulkRow{Label: login, ref: access.Ref{Login: login}})
		}
	}
	return rows
}

// runBulk makes a request of each user, so that each has its own decision and its own row in the audit log.
func (c *console) runBulk(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	name, rows := v.Text("act"), append(pickedRows(v), pastedRows(v)...)
	err := v.do(operation{name: "POST " + prefix + bulkPage.path, forAdmins: true}, func() error {
		return cmp.Or(v.checkForm(), checkBulk(v, name, rows))
	})
	v.sent = "bulk"
	switch {
	case err != nil:
		v.Problem = edge.Failed(w, r, err)
	case name == "": // Rows were picked, and the work is yet to be chosen.
	case name == "export":
		v.exportUsers(v.workThrough(name, rows))
		return
	default:
		v.Result = bulkResult(v.workThrough(name, rows))
	}
	v.show(bulkPage)
}

func checkBulk(v *visit, name string, rows []bulkRow) error {
	switch needed := bulkNeeds[name]; {
	case name == "":
	case bulkWorks[name] == nil:
		v.Failf("there is no such action")
	case len(rows) == 0 || len(rows) > maxBulkUsers:
		v.Failf("name from 1 to %d users", maxBulkUsers)
	case needed != "" && v.IsEmpty(needed):
		v.mistake(needed, "This is required.")
		v.Failf("a field is missing, so nothing was done")
	}
	return v.Err()
}

func (v *visit) workThrough(name string, rows []bulkRow) []bulkRow {
	op := operation{name: "POST " + prefix + bulkPage.path + " " + name, changes: name != "export", forAdmins: true}
	deadline := time.Now().Add(bulkTime)
	for i := range rows {
		row := &rows[i]
		var err error = fault.Unavailable.New("not tried, since the others took too long; send the rest again")
		if time.Now().Before(deadline) {
			err = v.do(op, func() error { return row.work(v, bulkWorks[name]) })
		}
		if err != nil {
			row.Problem = fault.From(err)
			row.Outcome = wordForAdmins(row.Problem)
		}
	}
	return rows
}

func (row *bulkRow) work(v *visit, work bulkWork) (err error) {
	if _, home := v.console.Logins.Realms(); row.ref.Login != "" && !strings.ContainsAny(row.ref.Login, `@\`) {
		row.ref.Realm = cmp.Or(v.Text("in"), home)
	}
	if row.Person, _, err = v.cases.Users.Reach(v.ctx, row.ref); err != nil {
		return err
	}
	done, err := work(v, row.Person)
	row.Outcome = done.notice
	return err
}

type bulkResult []bulkRow

// Failures counts the rows that were refused.
func (rows bulkResult) Failures() int {
	return len(slices.DeleteFunc(slices.Clone(rows), func(row bulkRow) bool { return row.Problem == nil }))
}

// WhyLinkOf is WhyLink for a row.
func (v *visit) WhyLinkOf(row bulkRow) string { return v.whyLink(row.Problem, row.Label) }

// Realms are those in which a pasted name may be meant.
func (v *visit) Realms() []string {
	choice, _ := chooseRealm(v) // Without them, names need their realm.
	return append([]string{choice.Realm}, slices.DeleteFunc(choice.Realms, func(name string) bool { return name == choice.Realm })...)
}

var exportColumns = slices.Concat([]string{"asked", "result", resolver.FieldName, "realm", "resolver", access.FieldState}, usualFields)

// Cell returns the value in one of exportColumns.
func (row bulkRow) Cell(column string) any {
	switch {
	case column == "asked":
		return row.Label
	case column == "result":
		return row.Outcome
	case row.Problem != nil:
		return ""
	case column == "realm":
		return row.Person.Realm
	case column == "resolver":
		return row.Person.Source.Name()
	case column == access.FieldState:
		return cmp.Or(row.Person.State, resolver.Active)
	}
	value, _ := row.Person.Get(column)
	return strings.Join(value.Strings(), ", ")
}

func (v *visit) exportUsers(rows []bulkRow) {
	v.beginDownload("users.csv")
	v.w.Write([]byte("\ufeff")) // Without it, Excel reads names as Latin-1.
	err := audit.WriteCSV(v.w, exportColumns, func(yield func(bulkRow, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	})
	if err != nil {
		edge.Abort(v.r, err)
	}
}
