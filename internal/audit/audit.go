// Package audit defines the rows of the audit log, and writes them as CSV.
package audit

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// DateLayout is fixed in width and always UTC, so that dates sort and match as text.
const DateLayout = "2006-01-02T15:04:05.000000Z"

// Entry is one row.
type Entry struct {
	Number        int64   `json:"number"`
	Date          string  `json:"date"`
	Action        string  `json:"action"`
	Success       int     `json:"success"`
	User          string  `json:"user"`
	Realm         string  `json:"realm"`
	Resolver      string  `json:"resolver"`
	Administrator string  `json:"administrator"`
	Client        string  `json:"client"`
	Info          string  `json:"info"`
	Policies      string  `json:"policies"`
	Node          string  `json:"edumfa_server"`
	Duration      float64 `json:"duration"` // seconds
	// UserID ties the row to its user, so that it does not pass to a new holder of the name.
	UserID string `json:"-"`
}

// OfCommand returns the row for a command that ran on the host.
func OfCommand(command, info string) Entry {
	return Entry{Date: time.Now().UTC().Format(DateLayout), Action: "realmkeep " + command, Success: 1, Info: info}
}

var columns = []string{
	"number", "date", "action", "success", "user", "realm", "resolver",
	"administrator", "client", "info", "policies", "edumfa_server", "duration",
}

// Columns returns the names of an Entry's fields, in order.
func Columns() []string { return slices.Clone(columns) }

// Cell returns the value in one of Columns.
func (e Entry) Cell(column string) any {
	return reflect.ValueOf(e).Field(slices.Index(columns, column)).Interface()
}

// Blank empties some of Columns.
func (e *Entry) Blank(hidden []string) {
	for _, column := range hidden {
		reflect.ValueOf(e).Elem().Field(slices.Index(columns, column)).SetZero()
	}
}

// EduMFAColumns returns those that eduMFA's log has besides.
func EduMFAColumns() []string {
	return []string{"serial", "token_type", "action_detail", "startdate", "log_level", "clearance_level", "sig_check", "missing_line", "thread_id"}
}

// foreignColumns also have privacyIDEA's. They count as empty in every row.
var foreignColumns = append(EduMFAColumns(), "user_agent", "user_agent_version", "authentication", "container_serial", "container_type")

// IsForeign reports whether a column is one of eduMFA's that this log lacks.
func IsForeign(column string) bool { return slices.Contains(foreignColumns, column) }

// Filter selects rows.
type Filter struct {
	// Match has patterns by column. Case is ignored, * is the wildcard, and any other column is empty.
	Match map[string]string
	// Realms, unless nil, are the only realms whose rows are wanted.
	Realms []string
	// Resolver and UserID, if set, select the rows of one user.
	Resolver, UserID string
	// Since and Until, unless zero, bound the date. The second is excluded.
	Since, Until time.Time
	// SortBy is one of Columns, or "" for the order in which the rows were written.
	SortBy    string
	Ascending bool
}

// WriteCSV writes a header and the rows, in some of Columns.
func WriteCSV[Row interface{ Cell(column string) any }](w io.Writer, shown []string, entries iter.Seq2[Row, error]) error {
	out := csv.NewWriter(w)
	if err := out.Write(shown); err != nil {
		return err
	}
	cells := make([]string, len(shown))
	for e, err := range entries {
		if err != nil {
			return err
		}
		for i, column := range shown {
			cells[i] = cellText(e.Cell(column))
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func cellText(value any) string {
	if seconds, isDuration := value.(float64); isDuration {
		return strconv.FormatFloat(seconds, 'f', 6, 64)
	}
	if encoded, isJSON := value.(json.RawMessage); isJSON {
		var cell string
		if json.Unmarshal(encoded, &cell) != nil {
			cell = string(encoded)
		}
		return defuse(cell)
	}
	return defuse(fmt.Sprint(value))
}

// defuse puts an apostrophe wherever a spreadsheet could see a formula begin: at the start of the cell,
// and behind what other locales take for the end of one.
func defuse(cell string) string {
	var safe strings.Builder
	atStart := true
	for i, r := range cell {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) || i == 0 && (r == '\t' || r == '\r') {
			safe.WriteByte('\'')
		}
		safe.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (r == '"' || unicode.IsSpace(r))
	}
	return safe.String()
}
