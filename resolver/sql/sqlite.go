package sql

import (
	"database/sql/driver"
	"net/url"
	"strconv"

	"modernc.org/sqlite"
)

type sqliteDialect struct{}

func (sqliteDialect) connector(a address) (driver.Connector, error) {
	params := url.Values{
		"mode":          {"rw"}, // A mistyped path must not create a database.
		"_dqs":          {"0"},  // Nor may a mistyped column be read as a string.
		"_txlock":       {"immediate"},
		"_busy_timeout": {strconv.FormatInt(a.timeout.Milliseconds(), 10)},
	}
	if a.readOnly {
		params.Set("mode", "ro")
	}
	return sqlite.NewConnector("file:" + url.PathEscape(a.database) + "?" + params.Encode())
}

func (sqliteDialect) quote(identifier string) string { return quoteWith(`"`, identifier) }

func (sqliteDialect) placeholder(int) string { return "?" }

func (sqliteDialect) asText(c column) string { return "CAST(" + c.quoted + " AS TEXT)" }

func (d sqliteDialect) like(s *statement, c column, pattern string) {
	likeASCII(s, d.asText(c), pattern)
}
