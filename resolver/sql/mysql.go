package sql

import (
	"cmp"
	"context"
	"database/sql"
	"strings"
	"unicode"
)

type mysqlDialect struct{}

func (mysqlDialect) placeholder(int, any) string { return "?" }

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

func (d mysqlDialect) asBytes(c column) string { return "CAST(" + d.asText(c) + " AS BINARY)" }

// mysqlLastRunes are by character set. Of any other, only ASCII is relied on.
var mysqlLastRunes = map[string]rune{"": 0, "utf8mb4": 0, "utf8mb3": '\uffff', "utf8": '\uffff', "latin1": unicode.MaxLatin1}

func (mysqlDialect) readCatalog(ctx context.Context, db *sql.DB, l *layout, columns columnSet) error {
	query := l.statement("SELECT column_name, column_type, character_set_name, extra FROM information_schema.columns").
		add(" WHERE table_schema = ").bind(l.relation.schema).add(" AND table_name = ").bind(l.relation.name)
	return l.scan(ctx, db, query, func(row []any) {
		name, typeName, charset, extra := l.plain(row[0]), l.plain(row[1]), l.plain(row[2]), l.plain(row[3])
		c := columns[name]
		if c == nil { // It is invisible.
			return
		}
		var known bool
		if c.lastRune, known = mysqlLastRunes[charset]; !known {
			c.lastRune = unicode.MaxASCII
		}
		if strings.HasPrefix(typeName, "bit(") {
			c.kind = integerColumn
		}
		bareName, rest, _ := strings.Cut(typeName, "(")
		if bareName == "enum" || bareName == "set" {
			c.choices = "(" + rest
		}
		if c.kind == textColumn { // The driver calls all of these CHAR.
			c.typeName = strings.ToUpper(bareName)
		}
		if strings.Contains(strings.ToLower(extra), "on update") {
			l.autoUpdated = append(l.autoUpdated, *c)
		}
	})
}
