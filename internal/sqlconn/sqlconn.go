// Package sqlconn connects to other programs' databases, and tells a dead connection from an answer.
package sqlconn

import (
	"database/sql/driver"
	"errors"
	"io"
	"slices"
	"syscall"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
)

var broken = []error{driver.ErrBadConn, mysql.ErrInvalidConn, io.EOF, io.ErrUnexpectedEOF, syscall.ECONNRESET, syscall.EPIPE}

// IsBroken reports whether another connection may do better. After a restart of the database a pool
// holds dead ones, which show only when they are used.
func IsBroken(err error) bool {
	if err == nil {
		return false
	}
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pg.Code == "57P01" || pg.Code == "57P02" // The server shut down or crashed.
	}
	return slices.ContainsFunc(broken, func(kind error) bool { return errors.Is(err, kind) })
}
