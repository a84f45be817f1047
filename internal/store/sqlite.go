package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"runtime"
	"slices"
	"strconv"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// checkpointPages is four times SQLite's default, or 16 MiB of log. All writes wait for a checkpoint's two syncs.
const checkpointPages = 4000

// OpenSQLite opens the database in a file, and creates or migrates it.
func OpenSQLite(ctx context.Context, path string) (*Store, error) {
	// Made here because SQLite would let everybody read it. Its journal takes the same mode.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	const readOnly = "&_query_only=1&_pragma=cache_size(-512)"
	cores := min(runtime.GOMAXPROCS(0), 8)
	// SQLite has one writer at a time, so all writes take turns on one connection.
	writer, writerErr := sqlitePool(path, "&_journal_mode=WAL&_txlock=immediate&_pragma=wal_autocheckpoint("+strconv.Itoa(checkpointPages)+")", 1)
	reader, readerErr := sqlitePool(path, readOnly, 2*cores)
	lookups, lookupsErr := sqlitePool(path, readOnly, cores)
	searches, searchesErr := sqlitePool(path, readOnly, max(cores/2, 1))
	if err := errors.Join(writerErr, readerErr, lookupsErr, searchesErr); err != nil {
		return nil, err
	}
	s := &Store{
		Queries:  Queries{db: sqlRunner{sqlconn.Prepared(reader)}, lookups: sqlRunner{sqlconn.Prepared(lookups)}, dialect: sqliteDialect},
		searches: Queries{db: sqlRunner{searches}, dialect: sqliteDialect},
		reader:   reader,
		closers:  []func() error{searches.Close, lookups.Close, reader.Close, writer.Close},
	}
	s.pools = func() map[string]PoolUse { return map[string]PoolUse{"read": useOf(reader), "search": useOf(searches)} }
	var conn *sql.Conn
	err := sqliteDialect.migrate(ctx, writer)
	if err == nil {
		conn, err = writer.Conn(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), s.Close())
	}
	committer := &groupCommitter{conn: conn, statements: sqlconn.Prepared(conn)}
	s.transactor, s.prober = committer, committer
	s.closers = slices.Insert(s.closers, 0, committer.Close)
	return s, nil
}

// CannotOpen reports whether SQLite could not open a file. It does not say why.
func CannotOpen(err error) bool {
	failure, isSQLite := errors.AsType[*sqlite.Error](err)
	return isSQLite && failure.Code() == sqlite3.SQLITE_CANTOPEN
}

var sqliteDialect = &dialect{
	name:     goose.DialectSQLite3,
	idColumn: "INTEGER PRIMARY KEY AUTOINCREMENT",
	wanted:   `(SELECT value AS wanted_id FROM json_each(%s))`,
	now:      `CAST(unixepoch('subsec') * 1000000 AS INTEGER)`,
	server:   `''`,
	progress: `(SELECT printf('%d:%d:', next, next) FROM (SELECT COALESCE(MAX(position), 0) + 1 AS next FROM touched))`,
}

func useOf(pool *sql.DB) PoolUse {
	stats := pool.Stats()
	return PoolUse{stats.InUse, stats.MaxOpenConnections}
}

func sqlitePool(path, options string, size int) (*sql.DB, error) {
	connector, err := sqlite.NewConnector("file:" + url.PathEscape(path) + "?_busy_timeout=10000&_foreign_keys=1&_synchronous=FULL" + options)
	if err != nil {
		return nil, err
	}
	pool := sql.OpenDB(connector)
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	return pool, nil
}
