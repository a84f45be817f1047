package sql

import (
	"strings"
)

type mysqlDialect struct{}

func (mysqlDialect) placeholder(int) string { return "?" }

func (mysqlDialect) asText(c column) string {
	if c.kind == bytesColumn {
		return "CONVERT(" + c.quoted + " USING latin1)"
	}
	return "CONVERT(" + c.quoted + " USING utf8mb4)"
}

func (d mysqlDialect) like(s *statement, c column, pattern string) {
	if c.kind == bytesColumn {
		likeASCII(s, "LOWER("+d.asText(c)+")", pattern)
		return
	}
	// LOWER keeps a final sigma, which the pattern has lost.
	s.add("LOWER(", d.asText(c), ") LIKE ").bind(strings.ReplaceAll(pattern, "σ", "_")).add(" ESCAPE '!'")
}
