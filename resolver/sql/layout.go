package sql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
)

// layout is the settings' names as the database has them, with their types.
type layout struct {
	*settings
	table    string
	relation relation
	byField  map[string]column
	// whereColumn and whereValue are in the order of settings.where.
	whereColumn []column
	whereValue  []any
	// autoUpdated are the columns that the database sets at every update.
	autoUpdated []column
	// rawText says that the database keeps text as bytes, in whichever encoding they came.
	rawText bool
	// selected are the fields of a user in the order of selectUsers: id, name, the rest.
	selected []string
	// selectedColumns are theirs.
	selectedColumns []column
	selectUsers     string
}

func readLayout(ctx context.Context, db *sql.DB, s *settings) (*layout, error) {
	l := &layout{settings: s, byField: map[string]column{}}
	var parts []string
	for part := range strings.SplitSeq(s.tableName, ".") {
		parts = append(parts, s.family.Quote(part))
	}
	l.table = strings.Join(parts, ".")

	columns, err := l.readColumns(ctx, db)
	if err != nil {
		return nil, err
	}
	if l.relation, err = l.readRelation(ctx, db); err != nil {
		return nil, err
	}
	if err := l.dialect.readCatalog(ctx, db, l, columns); err != nil {
		return nil, err
	}
	if err := l.mapFields(columns); err != nil {
		return nil, err
	}
	if err := l.mapWhere(columns); err != nil {
		return nil, err
	}

	// This reads no row, so a complaint about a value is about one of Where's.
	_, err = l.scanUsers(ctx, db, l.statement(l.selectUsers).whereVisible().add(" LIMIT 0"))
	if isRejection(err) {
		return nil, l.blameTerm(ctx, db, err)
	}
	return l, err
}

// blameTerm looks for the term of Where that has made the server fail a query.
func (l *layout) blameTerm(ctx context.Context, db *sql.DB, failure error) error {
	for i, t := range l.where {
		query := l.statement("SELECT 1 FROM ", l.table, " WHERE ").whereTerm(i).add(" LIMIT 0")
		if err := l.scan(ctx, db, query, func([]any) {}); isRejection(err) && !errors.Is(classify(err), errReadOnly) {
			return misfit(t, "the database refuses the comparison", err)
		}
	}
	return failure
}

func misfit(t term, reason string, cause error) error {
	return &resolver.UnavailableError{Reason: fmt.Sprintf("Where compares %s with %q, which does not fit: %s", t.column, t.value, reason), Err: cause}
}

func (l *layout) mapFields(columns columnSet) (err error) {
	for field, name := range l.columns {
		if l.byField[field], err = l.findColumn(columns, name); err != nil {
			return err
		}
	}
	l.byField[fieldKey] = l.id()

	others := slices.DeleteFunc(slices.Sorted(maps.Keys(l.schema.Fields)), func(field string) bool { return field == fieldKey })
	l.selected = append([]string{resolver.FieldID, resolver.FieldName}, others...)
	var quoted []string
	for _, field := range l.selected {
		l.selectedColumns = append(l.selectedColumns, l.byField[field])
		quoted = append(quoted, l.byField[field].quoted)
	}
	l.selectUsers = "SELECT " + strings.Join(quoted, ", ") + " FROM " + l.table
	return nil
}

func (l *layout) mapWhere(columns columnSet) error {
	for _, t := range l.where {
		c, err := l.findColumn(columns, t.column)
		if err != nil {
			return err
		}
		value, err := l.termValue(t, c)
		if err != nil {
			return misfit(t, err.Error(), nil)
		}
		l.whereColumn = append(l.whereColumn, c)
		l.whereValue = append(l.whereValue, value)
	}
	return nil
}

func (l *layout) id() column { return l.byField[resolver.FieldID] }

func (l *layout) name() column { return l.byField[resolver.FieldName] }
