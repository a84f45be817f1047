package sql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
)

type columnKind int

const (
	textColumn columnKind = iota
	integerColumn
	bytesColumn
	uuidColumn
	// untypedColumn is an SQLite column without a declared type, which converts nothing when compared.
	untypedColumn
)

type column struct {
	quoted string
	kind   columnKind
	// padded marks CHAR(n), which PostgreSQL fills with blanks.
	padded bool
}

// layout is the settings' names as the database has them, with their types.
type layout struct {
	*settings
	table       string
	relation    relation
	byField     map[string]column
	whereColumn []column // in the order of settings.where
	// selected are the fields of a user in the order of selectUsers: id, name, the rest.
	selected    []string
	selectUsers string
}

var integerType = regexp.MustCompile(`^(UNSIGNED )?(TINY|SMALL|MEDIUM|BIG)?INT(EGER|[248])?\b`)

func readLayout(ctx context.Context, db *sql.DB, s *settings) (*layout, error) {
	l := &layout{settings: s, byField: map[string]column{}}
	var parts []string
	for part := range strings.SplitSeq(s.tableName, ".") {
		parts = append(parts, s.family.Quote(part))
	}
	l.table = strings.Join(parts, ".")
	types, err := columnTypes(ctx, db, l.table)
	if err != nil {
		return nil, err
	}
	if l.relation, err = l.readRelation(ctx, db); err != nil {
		return nil, err
	}
	for field, name := range s.columns {
		if l.byField[field], err = l.findColumn(types, name); err != nil {
			return nil, err
		}
	}
	l.byField[fieldKey] = l.id()
	for _, t := range s.where {
		found, err := l.findColumn(types, t.column)
		if err != nil {
			return nil, err
		}
		l.whereColumn = append(l.whereColumn, found)
	}

	others := slices.DeleteFunc(slices.Sorted(maps.Keys(s.schema.Fields)), func(field string) bool { return field == fieldKey })
	l.selected = append([]string{resolver.FieldID, resolver.FieldName}, others...)
	var quoted []string
	for _, field := range l.selected {
		quoted = append(quoted, l.byField[field].quoted)
	}
	l.selectUsers = "SELECT " + strings.Join(quoted, ", ") + " FROM " + l.table

	_, err = l.scanUsers(ctx, db, l.statement(l.selectUsers).whereVisible().add(" LIMIT 0"))
	if errors.Is(classify(err), errMisfit) {
		return nil, &resolver.UnavailableError{Reason: "a value in Where does not fit its column's type", Err: err}
	}
	return l, err
}

func columnTypes(ctx context.Context, db *sql.DB, table string) ([]*sql.ColumnType, error) {
	rows, err := db.QueryContext(ctx, "SELECT * FROM "+table+" WHERE 1 = 0") //nolint:gosec // The name is quoted.
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if err := rows.Err(); err != nil {
		return nil, err
	}
	return rows.ColumnTypes()
}

// findColumn takes the exact spelling, else any case.
func (l *layout) findColumn(types []*sql.ColumnType, name string) (column, error) {
	i := slices.IndexFunc(types, func(t *sql.ColumnType) bool { return t.Name() == name })
	if i < 0 {
		i = slices.IndexFunc(types, func(t *sql.ColumnType) bool { return strings.EqualFold(t.Name(), name) })
	}
	if i < 0 {
		return column{}, &resolver.UnavailableError{Reason: fmt.Sprintf("%s has no column %q", l.tableName, name)}
	}
	typeName := strings.ToUpper(types[i].DatabaseTypeName())
	found := column{quoted: l.family.Quote(types[i].Name()), padded: typeName == "BPCHAR"}
	switch {
	case integerType.MatchString(typeName):
		found.kind = integerColumn
	case typeName == "BYTEA", strings.Contains(typeName, "BLOB"), strings.Contains(typeName, "BINARY"):
		found.kind = bytesColumn
	case typeName == "UUID":
		found.kind = uuidColumn
	case typeName == "":
		found.kind = untypedColumn
	}
	return found, nil
}

func (l *layout) id() column { return l.byField[resolver.FieldID] }

func (l *layout) name() column { return l.byField[resolver.FieldName] }
