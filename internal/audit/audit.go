// Package audit defines the rows of the audit log, and writes them as CSV.
package audit

import (
	"encoding/csv"
	"io"
	"iter"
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

// Columns returns the names of an Entry's fields, in order.
func Columns() []string {
	return []string{
		"number", "date", "action", "success", "user", "realm", "resolver",
		"administrator", "client", "info", "policies", "edumfa_server", "duration",
	}
}

// Filter selects rows.
type Filter struct {
	// Match has patterns by column. Case is ignored, * is the wildcard, and unknown columns are ignored.
	Match map[string]string
	// Realms, unless nil, are the only realms whose rows are wanted.
	Realms []string
	// Resolver and UserID, if set, select the rows of one user.
	Resolver, UserID string
	OldestFirst      bool
}

// WriteCSV writes a header and the rows.
func WriteCSV(w io.Writer, entries iter.Seq2[Entry, error]) error {
	out := csv.NewWriter(w)
	if err := out.Write(Columns()); err != nil {
		return err
	}
	for e, err := range entries {
		if err != nil {
			return err
		}
		cells := []string{
			strconv.FormatInt(e.Number, 10), e.Date, e.Action, strconv.Itoa(e.Success), e.User, e.Realm, e.Resolver,
			e.Administrator, e.Client, e.Info, e.Policies, e.Node, strconv.FormatFloat(e.Duration, 'f', 6, 64),
		}
		for i, cell := range cells {
			cells[i] = defuse(cell)
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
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
