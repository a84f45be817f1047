package store

import (
	"context"
	"database/sql"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// maxGroup bounds how many others a write waits for.
const maxGroup = 64

// groupCommitter lets concurrent writes to SQLite share one commit, and so one sync of the disk. They take
// turns within a transaction, each under a savepoint, and whoever finds nobody waiting commits for all.
type groupCommitter struct {
	conn       *sql.Conn
	statements *sqlconn.Statements
	waiting    atomic.Int32
	// foreignVersion changes when another process has committed. It is as of the latest transaction's start.
	foreignVersion atomic.Int64

	mu   sync.Mutex
	open *group // nil between transactions
	// isUnlocked says that the table locks was found empty after another process last committed.
	isUnlocked bool
}

// group is the writes of one transaction.
type group struct {
	size  int
	ended chan struct{}
	err   error
}

func (g *groupCommitter) transact(ctx context.Context, work func(runner) error) error {
	joined, err := g.takeTurn(ctx, work)
	if joined == nil {
		return err
	}
	// Also after a refusal, which may rest on what an earlier write of the group did.
	if <-joined.ended; joined.err != nil && !errors.Is(joined.err, errUndone) {
		return joined.err
	}
	return err
}

func (g *groupCommitter) takeTurn(ctx context.Context, work func(runner) error) (*group, error) {
	g.waiting.Add(1)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.waiting.Add(-1)
	defer g.commitIfLast()
	if err := ctx.Err(); err != nil {
		return nil, unavailable(err)
	}
	// The first needs no savepoint, which spares a restore a copy of the whole database.
	begin, isFirst := `SAVEPOINT turn`, g.open == nil
	if isFirst {
		begin, g.open = `BEGIN IMMEDIATE`, &group{ended: make(chan struct{})}
	}
	err := g.run(begin)
	if err == nil && isFirst {
		err = g.lookForOthers()
	}
	if err != nil {
		g.end(err)
		return nil, err
	}
	joined, succeeded := g.open, false
	defer func() { g.endTurn(isFirst, succeeded) }() // Also if work panics.
	err = work(sqlRunner{uninterrupted{g.statements}})
	succeeded = err == nil
	return joined, err
}

// lookForOthers learns, at the start of a transaction, whether another process has committed or may hold a lease.
func (g *groupCommitter) lookForOthers() error {
	version, err := g.number(`PRAGMA data_version`)
	if err != nil {
		return err
	}
	if g.foreignVersion.Swap(version) == version && g.isUnlocked {
		return nil
	}
	locks, err := g.number(`SELECT COUNT(*) FROM locks`)
	g.isUnlocked = err == nil && locks == 0
	return err
}

func (g *groupCommitter) number(query string) (value int64, err error) {
	err = sqlRunner{g.statements}.query(context.Background(), query, nil, func(scan scanner) error { return scan(&value) })
	return value, unavailable(err)
}

var errUndone = errors.New("undone")

func (g *groupCommitter) endTurn(isFirst, succeeded bool) {
	g.open.size++
	var err error
	switch {
	case isFirst && !succeeded:
		err = errUndone // Nobody else is in it.
	case !succeeded:
		// This fails if SQLite has rolled the whole transaction back, as it may on a full disk.
		err = errors.Join(g.run(`ROLLBACK TO turn`), g.run(`RELEASE turn`))
	case !isFirst:
		err = g.run(`RELEASE turn`)
	}
	if err != nil {
		g.end(err)
	}
}

func (g *groupCommitter) commitIfLast() {
	if g.waiting.Load() == 0 {
		runtime.Gosched() // Requests that are ready to run get as far as the queue, and share the sync.
	}
	if g.open != nil && (g.waiting.Load() == 0 || g.open.size >= maxGroup) {
		g.end(g.run(`COMMIT`))
	}
}

// end tells the group's writes how it went.
func (g *groupCommitter) end(err error) {
	if g.open.err = err; err != nil {
		_ = g.run(`ROLLBACK`) // It fails where there is no transaction left.
	}
	close(g.open.ended)
	g.open = nil
}

func (g *groupCommitter) run(statement string) error {
	_, err := g.statements.ExecContext(context.Background(), statement)
	return unavailable(err)
}

func (g *groupCommitter) Close() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := errors.Join(g.statements.Close(), g.conn.Close()); !errors.Is(err, sql.ErrConnDone) {
		return err
	}
	return nil
}

// uninterrupted heeds a context only between statements. Interrupting one would roll the transaction back
// under the others in it.
type uninterrupted struct{ db sqlconn.Querier }

func (u uninterrupted) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return u.db.QueryContext(context.Background(), query, args...)
}

func (u uninterrupted) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return u.db.ExecContext(context.Background(), query, args...)
}
