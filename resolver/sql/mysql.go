package sql

import (
	"cmp"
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

// describeRelation leaves the database empty: what MySQL calls one is a schema, and a view may read any other.
func (mysqlDialect) describeRelation(l *layout) *statement {
	schema, name := l.splitTableName()
	return l.statement("SELECT '', table_schema, table_name, table_type = 'VIEW', COALESCE(transactions = 'YES', 0)",
		" FROM information_schema.tables LEFT JOIN information_schema.engines USING (engine) WHERE table_name = ").bind(name).
		add(" AND table_schema = ").bind(cmp.Or(schema, l.database))
}
