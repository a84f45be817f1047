// Package sql finds users in a table or view of SQLite, PostgreSQL, MariaDB or MySQL.
package sql

import (
	"context"
	"database/sql"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

// layoutLifetime is how long a search may miss that a column has another type. Most such changes fail a
// query, and are noticed at once.
const layoutLifetime = 10 * time.Second

type table struct {
	settings
	db *sql.DB
	// reader is db, on SQLite with its statements kept. pgx keeps them by itself.
	reader sqlconn.Querier
	// scans has a slot for each lookup that may read the whole table at a time, so that a flood of unknown
	// names leaves connections for those that the index finds.
	scans *gate.Gate
	// layout is read from the database on first use, again after an error, and when layoutDue has come.
	layout    atomic.Pointer[layout]
	layoutDue atomic.Int64
}

func open(config resolver.Config) (resolver.Resolver, error) {
	parsed, err := parseSettings(config.Settings)
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(parsed.connector)
	db.SetMaxOpenConns(parsed.poolSize)
	db.SetMaxIdleConns(parsed.poolSize)
	db.SetConnMaxLifetime(parsed.poolRecycle)
	t := &table{settings: parsed, db: db, reader: db, scans: gate.New((parsed.poolSize + 1) / 2)}
	if parsed.family == sqlconn.SQLite {
		t.reader = sqlconn.Prepared(db)
		t.scans = gate.New(min(parsed.poolSize+1, runtime.GOMAXPROCS(0)) / 2) // It scans on our own cores.
	}
	return t, nil
}

func (t *table) Schema() resolver.Schema { return t.schema }

func (t *table) Close() error { return t.db.Close() }

func (t *table) PoolUse() (inUse, size int) { return t.db.Stats().InUse, t.poolSize }

// read runs statements that can be repeated, and does so if the connection turns out to be dead or the
// table to be altered.
func (t *table) read(ctx context.Context, do func(context.Context, *layout) error) error {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	known := t.layout.Load()
	for attempt := 0; ; attempt++ {
		l, err := t.describe(ctx)
		if err == nil {
			err = do(ctx, l)
		}
		switch {
		case sqlconn.IsBroken(err) && attempt < t.poolSize:
		case l != nil && l == known && isRejection(err):
			t.layout.Store(nil)
		default:
			return t.translate(ctx, err)
		}
	}
}

// readAfresh is read on the table's layout as it is now. Passwords and writes must not go by a Where that
// an altered column has given another meaning.
func (t *table) readAfresh(ctx context.Context, do func(context.Context, *layout) error) error {
	return t.read(ctx, func(ctx context.Context, _ *layout) error {
		l, err := t.refreshLayout(ctx)
		if err != nil {
			return err
		}
		return do(ctx, l)
	})
}

// rowWrite is the content of a transaction. It returns the user as written.
type rowWrite func(context.Context, *layout, sqlconn.Querier) (resolver.User, error)

// rehearsal looks at a write before it is rolled back.
type rehearsal func(ctx context.Context, l *layout, tx sqlconn.Querier, written resolver.User)

// write runs one transaction. With a rehearsal, it does not commit.
func (t *table) write(ctx context.Context, look rehearsal, do rowWrite) (resolver.User, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	var tx *sql.Tx
	var l *layout
	err := t.readAfresh(ctx, func(_ context.Context, current *layout) (err error) {
		l = current
		tx, err = t.db.BeginTx(ctx, nil)
		return err
	})
	if err != nil {
		return resolver.User{}, err
	}
	defer tx.Rollback()
	written, err := do(ctx, l, tx)
	switch {
	case err != nil:
	case look != nil:
		look(ctx, l, tx, written)
	default:
		err = tx.Commit()
	}
	if err != nil {
		return resolver.User{}, t.translate(ctx, refusal(err))
	}
	return written, nil
}

func (t *table) describe(ctx context.Context) (*layout, error) {
	now, due := time.Now(), t.layoutDue.Load()
	nextDue := now.Add(layoutLifetime).UnixNano()
	// Only one request reads it again. The others go on with the one that there is.
	refreshes := now.UnixNano() > due && t.layoutDue.CompareAndSwap(due, nextDue)
	if l := t.layout.Load(); l != nil && !refreshes {
		return l, nil
	}
	return t.refreshLayout(ctx)
}

func (t *table) refreshLayout(ctx context.Context) (*layout, error) {
	l, err := readLayout(ctx, t.db, &t.settings)
	if err != nil {
		return nil, fmt.Errorf("reading the table's columns: %w", err)
	}
	t.layout.Store(l)
	return l, nil
}
