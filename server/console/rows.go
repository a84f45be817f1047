package console

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// spareRows is how many empty rows a list of them ends with. The script adds more.
const spareRows = 2

// pairRow is one of a form's rows of two fields. They are sent as NAME.key and NAME.value, in order.
type pairRow struct{ Name, Key, Value string }

// pairs returns the rows that were sent, but for the empty ones.
func (v *visit) pairs(name string) (rows []pairRow) {
	sent := v.Texts()
	for i, key := range sent[name+".key"] {
		row := pairRow{Name: name, Key: strings.TrimSpace(key)}
		if values := sent[name+".value"]; i < len(values) {
			row.Value = strings.TrimSpace(values[i])
		}
		if !text.Storable(row.Key + row.Value) {
			v.Failf("%s must be UTF-8 text without NUL", name)
		} else if row.Key != "" || row.Value != "" {
			rows = append(rows, row)
		}
	}
	return rows
}

// pairRows is In for rows.
func (f form) pairRows(name string, stored []pairRow) []pairRow {
	if f.CameBack() {
		stored = f.pairs(name)
	}
	rows := append(slices.Clone(stored), make([]pairRow, spareRows)...)
	for i := range rows {
		rows[i].Name = name
	}
	return rows
}

// pairTable is what the template "pairs" shows.
type pairTable struct {
	Legend, KeyLabel, ValueLabel, Hint, Mistake string
	Rows                                        []pairRow
}

// Pairs labels some rows.
func (f form) Pairs(rows []pairRow, legend, keyLabel, valueLabel, hint string) pairTable {
	return pairTable{legend, keyLabel, valueLabel, hint, f.Beside(rows[0].Name), rows}
}
