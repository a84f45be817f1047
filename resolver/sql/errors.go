package sql

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/resolver"
)

// The drivers' messages quote SQL and the values of rows, so none of them reaches a client.
var (
	errNotNull    = resolver.Refuse("the table needs a value for a column that has none")
	errMisfit     = resolver.Refuse("a value is too long for its column, of the wrong type, or has a character that its encoding lacks")
	errConstraint = resolver.Refuse("a constraint or trigger of the table refuses the change")
	errReadOnly   = resolver.Refuse("the database does not let this resolver write to the table")
	errNoTable    = errors.New("the table does not exist")
	errNoDatabase = errors.New("the database does not exist or cannot be opened")
	errParameter  = errors.New("the database does not know one of the parameters in conParams")
	errLogin      = errors.New("the database refuses the user name or password")
)

// classify returns one of the errors above, ErrExists, or nil.
func classify(err error) error {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		if known := postgresErrors[pg.Code]; known != nil {
			return known
		}
		return postgresErrors[pg.Code[:min(2, len(pg.Code))]]
	}
	if my, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return mysqlErrors[my.Number]
	}
	if lite, ok := errors.AsType[*sqlite.Error](err); ok {
		switch known := sqliteErrors[lite.Code()]; {
		case known != nil:
			return known
		case strings.Contains(lite.Error(), "no such table"):
			return errNoTable
		case strings.Contains(lite.Error(), "because it is a view"):
			return errReadOnly
		}
		return sqliteErrors[lite.Code()&0xff]
	}
	return nil
}

// postgresErrors has SQLSTATE codes and classes.
var postgresErrors = map[string]error{
	"23505": resolver.ErrExists, "23502": errNotNull, "23": errConstraint, "P0001": errConstraint, "44": errConstraint,
	"22": errMisfit, "42501": errReadOnly, "25006": errReadOnly, "55000": errReadOnly, "0A000": errReadOnly, "42809": errReadOnly,
	"42P01": errNoTable, "3D000": errNoDatabase, "28": errLogin, "42704": errParameter,
}

var mysqlErrors = map[uint16]error{
	1062: resolver.ErrExists, 1048: errNotNull, 1364: errNotNull,
	1264: errMisfit, 1265: errMisfit, 1267: errMisfit, 1270: errMisfit, 1292: errMisfit, 1366: errMisfit, 1406: errMisfit,
	1451: errConstraint, 1452: errConstraint, 1644: errConstraint, 3819: errConstraint, 4025: errConstraint,
	1142: errReadOnly, 1143: errReadOnly, 1288: errReadOnly, 1290: errReadOnly, 1471: errReadOnly,
	1146: errNoTable, 1049: errNoDatabase, 1044: errLogin, 1045: errLogin,
}

var sqliteErrors = map[int]error{
	sqlite3.SQLITE_CONSTRAINT_UNIQUE: resolver.ErrExists, sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY: resolver.ErrExists,
	sqlite3.SQLITE_CONSTRAINT_NOTNULL: errNotNull, sqlite3.SQLITE_CONSTRAINT: errConstraint,
	sqlite3.SQLITE_MISMATCH: errMisfit, sqlite3.SQLITE_READONLY: errReadOnly,
	sqlite3.SQLITE_CANTOPEN: errNoDatabase, sqlite3.SQLITE_NOTADB: errNoDatabase,
}

// refusal returns the lasting reason for which a write failed, or else err itself.
func refusal(err error) error {
	if known := classify(err); isAnswer(known) {
		return known
	}
	return err
}

func isAnswer(err error) bool { return err != nil && !resolver.IsOutage(err) }

// translate passes answers on, and gives an outage a reason that is safe to show.
func (t *table) translate(ctx context.Context, err error) error {
	if err == nil || isAnswer(err) {
		return err
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	if errors.Is(err, gate.ErrBusy) {
		return &resolver.UnavailableError{Reason: err.Error(), Err: err}
	}
	t.layout.Store(nil)
	if explained, ok := errors.AsType[*resolver.UnavailableError](err); ok {
		return explained
	}
	reason := "the database reports an error; the service's log has it"
	network, isNetwork := errors.AsType[*net.OpError](err)
	switch known := classify(err); {
	case errors.Is(known, errReadOnly):
		reason = "the database does not let this resolver read " + t.tableName
	case errors.Is(known, errMisfit):
		reason = "the database cannot convert a value of " + t.tableName + "; the service's log has its message"
	case errors.Is(known, errNoTable):
		reason = fmt.Sprintf("the table %q does not exist", t.tableName)
	case known != nil:
		reason = known.Error()
	case ctx.Err() != nil:
		reason = fmt.Sprintf("the database did not answer within %v", t.timeout)
	case certs.Explain(err) != "":
		reason = "cannot trust the database: " + certs.Explain(err)
	case isNetwork:
		reason = "cannot reach the database: " + network.Err.Error()
	}
	return &resolver.UnavailableError{Reason: reason, Err: err}
}

// isRejection reports whether a server that works has failed a statement.
func isRejection(err error) bool {
	if err == nil {
		return false
	}
	_, byPostgres := errors.AsType[*pgconn.PgError](err)
	_, byMySQL := errors.AsType[*mysql.MySQLError](err)
	return byPostgres || byMySQL
}
