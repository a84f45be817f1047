package sqlconn

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
)

const (
	// maxStatements bounds the memory that searches, whose statements vary, can take.
	maxStatements = 128
	// A statement with more arguments has a list in it, and will hardly come again.
	maxPreparedArguments = 16
)

// Querier runs statements: a pool, a connection or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// Preparer is a pool or a connection.
type Preparer interface {
	Querier
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
}

// Statements is a Querier that prepares each statement once. It is for SQLite, where parsing a short query
// costs more than running it. On one connection, a query's rows must be closed before it runs again.
type Statements struct {
	db       Preparer
	prepared sync.Map // query to *sql.Stmt
	count    atomic.Int32
}

// Prepared wraps a pool or a connection.
func Prepared(db Preparer) *Statements { return &Statements{db: db} }

// statement returns nil for one that is not kept.
func (s *Statements) statement(ctx context.Context, query string, args []any) (*sql.Stmt, error) {
	if found, ok := s.prepared.Load(query); ok {
		return found.(*sql.Stmt), nil
	}
	if len(args) > maxPreparedArguments || s.count.Load() >= maxStatements {
		return nil, nil
	}
	statement, err := s.db.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	if first, lost := s.prepared.LoadOrStore(query, statement); lost {
		return first.(*sql.Stmt), statement.Close()
	}
	s.count.Add(1)
	return statement, nil
}

// QueryContext implements Querier.
func (s *Statements) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	statement, err := s.statement(ctx, query, args)
	if err != nil {
		return nil, err
	} else if statement == nil {
		return s.db.QueryContext(ctx, query, args...)
	}
	return statement.QueryContext(ctx, args...)
}

// ExecContext implements Querier.
func (s *Statements) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	statement, err := s.statement(ctx, query, args)
	if err != nil {
		return nil, err
	} else if statement == nil {
		return s.db.ExecContext(ctx, query, args...)
	}
	return statement.ExecContext(ctx, args...)
}

// Close closes the statements. A pool does so by itself, and a single connection does not.
func (s *Statements) Close() (err error) {
	for _, statement := range s.prepared.Range {
		err = errors.Join(err, statement.(*sql.Stmt).Close())
	}
	return err
}
