package store

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

const (
	// limitIdleTime has the server end the transaction of a node that froze or was cut off, and so free its
	// locks. It is set for each transaction, since behind a pooler there is no session.
	limitIdleTime = `SET LOCAL idle_in_transaction_session_timeout = 3000`
	// keepAliveEvery is how often a node that is only busy shows that it is still there.
	keepAliveEvery = 750 * time.Millisecond
)

// postgresTx sends BEGIN and queued statements together with the next one that needs an answer.
type postgresTx struct {
	pool postgresPool

	mu sync.Mutex
	// conn is nil until something has been sent, and again after the end.
	conn      *pgxpool.Conn
	queued    []statement
	keepAlive *time.Timer
	// failure ends the transaction. If it came before BEGIN had run, a later statement would commit by itself.
	failure error
}

func (p postgresPool) transact(ctx context.Context, work func(runner) error) error {
	tx := &postgresTx{pool: p, queued: []statement{{query: `BEGIN`}, {query: limitIdleTime}}}
	defer tx.end(ctx)
	if err := work(tx); err != nil {
		return err
	}
	if err := tx.awaitChecks(ctx); err != nil {
		return unavailable(err)
	}
	_, err := tx.exec(ctx, commit, nil)
	return unavailable(err)
}

const commit = `COMMIT`

func (tx *postgresTx) queue(s statement) { tx.queued = append(tx.queued, s) }

// awaitChecks sends the queue if a statement in it can still refuse the commit.
func (tx *postgresTx) awaitChecks(ctx context.Context) error {
	if !slices.ContainsFunc(tx.queued, func(s statement) bool { return s.check != nil }) {
		return nil
	}
	last := tx.queued[len(tx.queued)-1]
	tx.queued = tx.queued[:len(tx.queued)-1]
	return tx.send(ctx, last.query, last.args, last.readResult)
}

func (tx *postgresTx) query(ctx context.Context, query string, args []any, read func(scanner) error) error {
	return tx.send(ctx, query, args, func(results pgx.BatchResults) error {
		rows, _ := results.Query() // The rows have the error.
		_, err := readRows(rows, read)
		return err
	})
}

func (tx *postgresTx) exec(ctx context.Context, query string, args []any) (count int64, err error) {
	err = tx.send(ctx, query, args, func(results pgx.BatchResults) error {
		tag, err := results.Exec()
		count = tag.RowsAffected()
		return err
	})
	return count, err
}

// send runs what is queued, and then a statement whose result goes to read.
func (tx *postgresTx) send(ctx context.Context, query string, args []any, read func(pgx.BatchResults) error) error {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if tx.failure != nil {
		return tx.failure
	}
	batch, isFirst := slices.Concat(tx.queued, []statement{{query: query, args: args}}), tx.conn == nil
	tx.queued = nil

	hasBegun, err := tx.sendBatch(ctx, batch, read)
	// After a restart of the server the pool holds dead connections. A commit may have arrived all the same.
	if isFirst && !hasBegun && query != commit && sqlconn.IsBroken(err) && tx.conn != nil {
		tx.conn.Release()
		tx.conn = nil
		_, err = tx.sendBatch(ctx, batch, read)
	}
	tx.failure = err
	if tx.keepAlive == nil && query != commit {
		tx.keepAlive = time.AfterFunc(keepAliveEvery, tx.ping)
	}
	return err
}

func (tx *postgresTx) sendBatch(ctx context.Context, batch []statement, read func(pgx.BatchResults) error) (hasBegun bool, err error) {
	if tx.conn == nil {
		if tx.conn, err = tx.pool.Acquire(ctx); err != nil {
			return false, err
		}
	}
	sent := &pgx.Batch{}
	for _, s := range batch {
		sent.Queue(s.query, s.args...)
	}
	results := tx.conn.SendBatch(ctx, sent)
	for _, queued := range batch[:len(batch)-1] {
		if err = queued.readResult(results); err != nil {
			break
		}
		hasBegun = true
	}
	if err == nil {
		err = read(results)
	}
	err = cmp.Or(err, results.Close())
	tx.pool.all.heed(err)
	return hasBegun, err
}

func (s statement) readResult(results pgx.BatchResults) error {
	tag, err := results.Exec()
	if err != nil || s.check == nil {
		return err
	}
	return s.check(tag.RowsAffected())
}

func (tx *postgresTx) ping() {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if tx.conn == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), queryTimeout)
	defer cancel()
	if tx.conn.Ping(ctx) == nil { // Otherwise the next statement fails too.
		tx.keepAlive.Reset(keepAliveEvery)
	}
}

// end rolls back what was not committed.
func (tx *postgresTx) end(ctx context.Context) {
	tx.mu.Lock()
	defer tx.mu.Unlock()
	if tx.keepAlive != nil {
		tx.keepAlive.Stop()
	}
	if tx.conn == nil {
		return
	}
	const idle = 'I'
	if tx.conn.Conn().PgConn().TxStatus() != idle {
		_, _ = tx.conn.Exec(ctx, `ROLLBACK`) // The pool closes a connection on which this fails.
	}
	tx.conn.Release()
	tx.conn = nil
}
