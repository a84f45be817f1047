package sqlconn

import (
	"database/sql/driver"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"modernc.org/sqlite"
)

// Family is a kind of database. The zero Family is one that is not supported.
type Family string

// The families.
const (
	SQLite   Family = "sqlite"
	Postgres Family = "postgresql"
	MySQL    Family = "mysql"
)

// FamilyOf reads SQLAlchemy's driver names, such as mysql+pymysql.
func FamilyOf(driverName string) Family {
	name, _, _ := strings.Cut(strings.ToLower(driverName), "+")
	return map[string]Family{"sqlite": SQLite, "postgres": Postgres, "postgresql": Postgres, "mysql": MySQL, "mariadb": MySQL}[name]
}

// Quote quotes the name of a table or a column.
func (f Family) Quote(identifier string) string {
	mark := `"`
	if f == MySQL {
		mark = "`"
	}
	return mark + strings.ReplaceAll(identifier, mark, mark+mark) + mark
}

// Address is where another program's database is, in SQLAlchemy's terms.
type Address struct {
	Family                         Family
	Host, Database, User, Password string
	Port                           int
	Params                         url.Values
	// ReadOnly and Timeout are for SQLite: how its file is opened, and how long a lock is waited for.
	ReadOnly bool
	Timeout  time.Duration
	// RawText is for PostgreSQL: a database in SQL_ASCII, which has bytes of any encoding, sends them unchecked.
	RawText bool
}

// Connector checks the address without connecting.
func (a Address) Connector() (driver.Connector, error) {
	switch a.Family {
	case SQLite:
		return a.sqlite()
	case Postgres:
		return a.postgres()
	case MySQL:
		return a.mysql()
	}
	return nil, errors.New("the driver is not supported; use sqlite, postgresql, mysql or mariadb")
}

func (a Address) sqlite() (driver.Connector, error) {
	params := url.Values{
		"mode":          {"rw"}, // A mistyped path must not create a database.
		"_dqs":          {"0"},  // Nor may a mistyped column be read as a string.
		"_txlock":       {"immediate"},
		"_pragma":       {"cache_size(-512)"}, // KiB for each connection. The system caches the file anyway.
		"_busy_timeout": {strconv.FormatInt(a.Timeout.Milliseconds(), 10)},
	}
	if a.ReadOnly {
		params.Set("mode", "ro")
	}
	return sqlite.NewConnector("file:" + url.PathEscape(a.Database) + "?" + params.Encode())
}
