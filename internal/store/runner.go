package store

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// runner runs statements on a pool, a connection or a transaction. Its errors are the driver's.
type runner interface {
	// query calls read for every row.
	query(ctx context.Context, query string, args []any, read func(scanner) error) error
	// exec returns how many rows were changed.
	exec(ctx context.Context, query string, args []any) (int64, error)
}

// batcher is a runner that can send a statement together with the next.
type batcher interface {
	queue(statement)
}

type statement struct {
	query string
	args  []any
	// check, unless nil, is given the number of rows changed, before the commit. Its error ends the transaction.
	check func(count int64) error
}

// scanner reads the current row into its arguments.
type scanner func(targets ...any) error

// sqlRunner is a runner on database/sql.
type sqlRunner struct{ db sqlconn.Querier }

func (r sqlRunner) query(ctx context.Context, query string, args []any, read func(scanner) error) error {
	rows, err := r.db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := read(rows.Scan); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (r sqlRunner) exec(ctx context.Context, query string, args []any) (int64, error) {
	result, err := r.db.ExecContext(ctx, query, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}
