package sql

import (
	"context"
	"database/sql"
)

type sqliteDialect struct{}

func (sqliteDialect) placeholder(int, any) string { return "?" }

func (sqliteDialect) asText(c column) string { return "CAST(" + c.quoted + " AS TEXT)" }

func (d sqliteDialect) like(s *statement, c column, pattern string) {
	likeASCII(s, d.asText(c), pattern)
}

func (sqliteDialect) describeRelation(l *layout) *statement {
	_, name := l.splitTableName()
	return l.statement("SELECT '', 'main', name, type = 'view', 1 FROM sqlite_master WHERE type IN ('table', 'view') AND name = ").
		bind(name).add(" COLLATE NOCASE")
}

func (sqliteDialect) readCatalog(context.Context, *sql.DB, *layout, columnSet) error { return nil }

func (sqliteDialect) asBytes(c column) string { return "CAST(" + c.quoted + " AS BLOB)" }
