package sql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

// Only the database can tell whether a row passes Where, so a write is checked after it is made. This file
// takes a refused one back where a rollback does not, as in MySQL's MyISAM and Aria.

// notedRows are the rows that a write may touch, as they were before it. They include those outside Where.
type notedRows struct {
	layout *layout
	tx     sqlconn.Querier
	query  *statement // nil where a rollback is enough
	before []row
}

// noteRows reads the rows that have one of some texts in a column, which is the id or the name.
func (l *layout) noteRows(ctx context.Context, tx sqlconn.Querier, c column, texts ...string) (noted notedRows, err error) {
	var values []any
	for _, s := range texts {
		value, ok := l.comparable(c, s)
		if c == l.id() {
			value, ok = l.key(s)
		}
		if ok {
			values = append(values, value)
		}
	}
	if l.relation.transactional || values == nil {
		return noted, nil
	}
	noted = notedRows{layout: l, tx: tx, query: l.selectRows().add(" WHERE ").isOneOf(c, values...)}
	noted.before, err = l.scanRows(ctx, tx, noted.query)
	return noted, err
}

// restoreIf takes the write back if it was refused, and returns the refusal. written is nil for an insert.
func (n notedRows) restoreIf(ctx context.Context, refusal error, written assignments) error {
	if refusal == nil || n.query == nil {
		return refusal
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), n.layout.timeout)
	defer cancel()
	err := n.restore(ctx, written)
	// A view may hide the row, and its tables most likely have transactions.
	if err != nil && !n.layout.relation.isView {
		// Flattened, so that the database's answer is not taken for the reason of the refusal.
		const reason = "a refused write could not be taken back, since the table has no transactions; check the user's row"
		return &resolver.UnavailableError{Reason: reason, Err: errors.New(err.Error())}
	}
	return refusal
}

func (n notedRows) restore(ctx context.Context, written assignments) error {
	l := n.layout
	after, err := l.scanRows(ctx, n.tx, n.query)
	if err != nil {
		return err
	}
	added, removed := without(after, n.before), without(n.before, after)

	undo := l.statement()
	switch {
	case len(added) == 1 && len(removed) == 0 && written == nil:
		undo.add("DELETE FROM ", l.table)
	case len(added) == 1 && len(removed) == 1 && written != nil:
		columns := slices.Sorted(maps.Keys(written))
		for _, c := range l.autoUpdated {
			columns = append(columns, c.quoted)
		}
		separator := "UPDATE " + l.table + " SET "
		for _, quoted := range columns {
			undo.add(separator, quoted, " = ").bind(removed[0].value(column{quoted: quoted}))
			separator = ", "
		}
	default:
		return fmt.Errorf("%d rows are new or changed, and %d are not as they were", len(added), len(removed))
	}
	undo.add(" WHERE 1 = 1")
	// Any column may be the one that tells the row from a twin. A FLOAT does not equal what it reads as.
	for _, quoted := range slices.Sorted(maps.Keys(added[0].values)) {
		if _, isRough := added[0].values[quoted].(float32); !isRough {
			undo.add(" AND ", quoted, " <=> ").bind(added[0].values[quoted])
		}
	}
	result, err := n.tx.ExecContext(ctx, undo.add(" LIMIT 1").String(), undo.args...)
	if err != nil {
		return err
	}
	if count, err := result.RowsAffected(); err != nil || count == 1 {
		return err
	}
	return errors.New("the row was not found again")
}

// without returns the rows that others lacks. Of two that are equal, each needs its own.
func without(rows, others []row) []row {
	rows = slices.Clone(rows)
	for _, other := range others {
		if i := slices.IndexFunc(rows, func(r row) bool { return reflect.DeepEqual(r.values, other.values) }); i >= 0 {
			rows = slices.Delete(rows, i, i+1)
		}
	}
	return rows
}
