package sql

type sqliteDialect struct{}

func (sqliteDialect) placeholder(int) string { return "?" }

func (sqliteDialect) asText(c column) string { return "CAST(" + c.quoted + " AS TEXT)" }

func (d sqliteDialect) like(s *statement, c column, pattern string) {
	likeASCII(s, d.asText(c), pattern)
}
