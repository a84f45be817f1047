package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"runtime"

	"github.com/pressly/goose/v3"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// OpenSQLite opens the database in a file, and creates or migrates it.
func OpenSQLite(ctx context.Context, path string) (*Store, error) {
	// Made here because SQLite would let everybody read it. Its journal takes the same mode.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	address := "file:" + url.PathEscape(path) + "?_busy_timeout=10000&_foreign_keys=1&_synchronous=FULL"
	writer, err := sql.Open("sqlite", address+"&_journal_mode=WAL&_txlock=immediate")
	if err != nil {
		return nil, err
	}
	reader, err := sql.Open("sqlite", address+"&_query_only=1")
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	// SQLite has one writer at a time, so all writes take turns on one connection.
	writer.SetMaxOpenConns(1)
	readers := min(2*runtime.GOMAXPROCS(0), 16)
	reader.SetMaxOpenConns(readers)
	reader.SetMaxIdleConns(readers)
	s := &Store{reader: reader, writer: writer, Queries: Queries{db: sqlconn.Prepared(reader), dialect: &dialect{
		name: goose.DialectSQLite3, idColumn: "INTEGER PRIMARY KEY AUTOINCREMENT", wanted: `(SELECT value AS wanted_id FROM json_each(%s))`,
	}}}
	var conn *sql.Conn
	if err = s.migrate(ctx); err == nil {
		conn, err = writer.Conn(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), s.Close())
	}
	s.transactor = &groupCommitter{conn: conn, statements: sqlconn.Prepared(conn)}
	return s, nil
}
