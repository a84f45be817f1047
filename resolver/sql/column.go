package sql

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

type columnKind int

const (
	textColumn columnKind = iota
	integerColumn
	decimalColumn
	booleanColumn
	timeColumn
	bytesColumn
	uuidColumn
	// untypedColumn is an SQLite column without a declared type, which converts nothing when compared.
	untypedColumn
	// strictColumn is any other type of PostgreSQL's, which fails a query that compares it with the wrong text.
	strictColumn
)

type column struct {
	quoted string
	kind   columnKind
	// typeName is in capitals, and has no length.
	typeName string
	// padded marks CHAR(n), which PostgreSQL fills with blanks.
	padded bool
	// lastRune, unless zero, ends the characters that the column's encoding is known to have.
	lastRune rune
	// choices is a MySQL ENUM's or SET's list of values, as the catalog spells it.
	choices string
}

// takes reports whether a text can be sent to be compared with the column. Both servers fail a query with
// a character that they cannot convert.
func (c column) takes(s string) bool {
	if c.lastRune == 0 {
		return true
	}
	return !strings.ContainsFunc(s, func(r rune) bool {
		// Encodings disagree on the control characters above ASCII.
		return r > c.lastRune || r > unicode.MaxASCII && unicode.IsControl(r)
	})
}

// isUnicode reports whether the column has the letters of all alphabets.
func (c column) isUnicode() bool { return c.kind != bytesColumn && c.takes("\uffff") }

// columnSet has a table's columns by name.
type columnSet map[string]*column

func (l *layout) readColumns(ctx context.Context, db *sql.DB) (columnSet, error) {
	rows, err := db.QueryContext(ctx, "SELECT * FROM "+l.table+" WHERE 1 = 0") //nolint:gosec // The name is quoted.
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if err := rows.Err(); err != nil {
		return nil, err
	}
	types, err := rows.ColumnTypes()
	columns := columnSet{}
	for _, t := range types {
		typeName := strings.ToUpper(t.DatabaseTypeName())
		columns[t.Name()] = &column{quoted: l.family.Quote(t.Name()), kind: kindOf(typeName), typeName: typeName, padded: typeName == "BPCHAR"}
	}
	return columns, err
}

var typeNames = []struct {
	syntax *regexp.Regexp
	kind   columnKind
}{
	{regexp.MustCompile(`^(UNSIGNED )?(TINY|SMALL|MEDIUM|BIG)?INT(EGER|[248])?\b`), integerColumn},
	{regexp.MustCompile(`^(UNSIGNED )?(NUMERIC|DECIMAL|REAL|DOUBLE|FLOAT[48]?)\b`), decimalColumn},
	{regexp.MustCompile(`^(BOOL|BOOLEAN)$`), booleanColumn},
	{regexp.MustCompile(`^(DATE|TIME|YEAR)`), timeColumn},
	{regexp.MustCompile(`^BYTEA$|BLOB|BINARY`), bytesColumn},
	{regexp.MustCompile(`^UUID$`), uuidColumn},
	{regexp.MustCompile(`^$`), untypedColumn},
}

func kindOf(typeName string) columnKind {
	for _, known := range typeNames {
		if known.syntax.MatchString(typeName) {
			return known.kind
		}
	}
	return textColumn
}

// findColumn takes the exact spelling, else any case.
func (l *layout) findColumn(columns columnSet, name string) (column, error) {
	if exact := columns[name]; exact != nil {
		return *exact, nil
	}
	for _, other := range slices.Sorted(maps.Keys(columns)) {
		if text.Fold(other) == text.Fold(name) {
			return *columns[other], nil
		}
	}
	return column{}, &resolver.UnavailableError{Reason: fmt.Sprintf("%s has no column %q", l.tableName, name)}
}
