// Package store keeps the service's own data. Its SQL is the part that SQLite and PostgreSQL share.
// Times are stored as microseconds since 1970.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/realmkeep/realmkeep/internal/audit"
)

const (
	// A database that hangs must become a 503, not a request that hangs.
	queryTimeout = 10 * time.Second
	writeTimeout = 30 * time.Second
)

// The errors of the store.
var (
	ErrUnavailable = errors.New("the service's database is unavailable")
	ErrNotFound    = errors.New("not found")
	ErrExists      = errors.New("exists already")
)

// Store is the database. Its own methods read; changes go through Write.
type Store struct {
	Queries
	transactor transactor
	// prober is a transactor that does not queue behind the node's other writes, where there can be one.
	prober transactor
	// searches has connections of its own, for the queries that no index serves.
	searches Queries
	// reader serves backups.
	reader *sql.DB
	pools  func() map[string]PoolUse
	// closers are called in this order.
	closers []func() error

	observer func(context.Context, []Change)
	watcher  Watcher
	auditLog func([]audit.Entry)
	health   writeHealth
	turns    turns
	memory   memory
	follower follower
	states   sharedRead[State]
}

// transactor runs work as one transaction, which is on disk when it returns nil.
type transactor interface {
	transact(ctx context.Context, work func(runner) error) error
}

// Tx is a transaction that may change data.
type Tx struct {
	Queries
	changes     []Change
	afterCommit []func()
	turns       *turns
	hasHeadTurn bool
	// audited gathers the audit rows, if copiesAudit is set.
	audited     []audit.Entry
	copiesAudit bool
}

// Queries are the reads that work both inside and outside a transaction.
type Queries struct {
	db      runner
	dialect *dialect
	// lookups, if set, serves only reads by index from a local file, which cannot hang.
	lookups runner
	// timer is nil in a transaction, which is timed as a whole.
	timer *queryTimer
}

// Close closes the database.
func (s *Store) Close() (err error) {
	for _, closer := range s.closers {
		err = errors.Join(err, closer())
	}
	return err
}

// Observe sets the function that is told, after each commit, of the changes that it announced.
// It is set once, before the store is shared.
func (s *Store) Observe(observer func(context.Context, []Change)) { s.observer = observer }

// Work is the content of a transaction.
type Work func(ctx context.Context, tx *Tx) error

// Write runs work as one transaction, which is on disk when Write returns nil. A client that hangs up
// does not cut it short.
func (s *Store) Write(ctx context.Context, work Work) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	return s.WriteLong(ctx, work)
}

// WriteLong is Write for a command that may take as long as its context allows.
func (s *Store) WriteLong(ctx context.Context, work Work) error {
	tx := &Tx{Queries: Queries{dialect: s.dialect}, turns: &s.turns, copiesAudit: s.auditLog != nil}
	defer func() {
		if tx.hasHeadTurn {
			s.turns.pass(headTurn)
		}
	}()
	begun := time.Now()
	hook, _ := ctx.Value(commitHookKey{}).(*CommitHook)
	err := s.transactor.transact(ctx, func(db runner) error {
		tx.db = db
		if err := work(ctx, tx); err != nil || hook == nil {
			return err
		}
		return hook.work(ctx, tx)
	})
	s.noteWrite(begun, err)
	if err != nil {
		return err
	}
	if len(tx.audited) > 0 {
		s.auditLog(tx.audited)
	}
	if hook != nil {
		hook.Committed = true
	}
	for _, notify := range tx.afterCommit {
		notify()
	}
	if s.observer != nil && len(tx.changes) > 0 {
		s.observer(ctx, tx.changes)
	}
	return nil
}

// CommitHook is work that joins a transaction which is started further down. It lets the local resolver's
// changes commit together with their audit row, while the resolver interface knows no transactions.
type CommitHook struct {
	work      Work
	Committed bool
}

type commitHookKey struct{}

// WithCommitHook returns a context in which Write also does the given work.
func WithCommitHook(ctx context.Context, work Work) (context.Context, *CommitHook) {
	hook := &CommitHook{work: work}
	return context.WithValue(ctx, commitHookKey{}, hook), hook
}

func unavailable(err error) error {
	switch {
	case err == nil, errors.Is(err, ErrLocked):
		return err
	case isUniqueViolation(err):
		return ErrExists
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

func isUniqueViolation(err error) bool {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pg.Code == "23505"
	}
	lite, ok := errors.AsType[*sqlite.Error](err)
	return ok && (lite.Code() == sqlite3.SQLITE_CONSTRAINT_UNIQUE || lite.Code() == sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY)
}
