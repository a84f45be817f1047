package sql

import (
	"context"
	"database/sql"

	"strconv"
	"strings"
	"unicode"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

type postgresDialect struct{}

// placeholder gives a number a type, or one that its column cannot hold would fail the query.
func (postgresDialect) placeholder(position int, value any) string {
	mark := "$" + strconv.Itoa(position)
	switch value.(type) {
	case int64:
		return mark + "::bigint"
	case decimal:
		return mark + "::numeric"
	}
	return mark
}

func (postgresDialect) asText(c column) string {
	if c.kind == bytesColumn {
		return "encode(" + c.quoted + ", 'escape')"
	}
	return c.quoted + "::text"
}

func (d postgresDialect) like(s *statement, c column, pattern string) {
	if c.kind == bytesColumn {
		likeASCII(s, "lower("+d.asText(c)+")", strings.ReplaceAll(pattern, `\`, "%"))
		return
	}
	if !c.isUnicode() {
		likeASCII(s, "lower("+d.asText(c)+` COLLATE "C")`, pattern)
		return
	}
	// In the C locale lower() knows only ASCII, so the pattern's other letters are lowered by name.
	var others, lower []rune
	for _, letter := range pattern {
		for other := unicode.SimpleFold(letter); letter > unicode.MaxASCII && other != letter; other = unicode.SimpleFold(other) {
			others, lower = append(others, other), append(lower, letter)
		}
	}
	if len(others) == 0 {
		s.add("lower(", d.asText(c), ")")
	} else {
		s.add("translate(lower(", d.asText(c), "), ").bind(string(others)).add(", ").bind(string(lower)).add(")")
	}
	s.add(" LIKE ").bind(pattern).add(" ESCAPE '!'")
}

func (postgresDialect) describeRelation(l *layout) *statement {
	return l.statement("SELECT current_database()::text, nspname::text, relname::text, relkind NOT IN ('r', 'p'), true",
		" FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE pg_class.oid = ").bind(l.table).add("::text::regclass")
}

// asBytes has the text as the server would send it: in UTF-8, or unconverted where that is all it knows.
func (d postgresDialect) asBytes(c column) string { return "textsend(" + d.asText(c) + ")" }

// postgresLastRunes are by the database's encoding. Of any other, only ASCII is relied on.
var postgresLastRunes = map[string]rune{"UTF8": 0, "LATIN1": unicode.MaxLatin1, "WIN1252": unicode.MaxLatin1}

func (postgresDialect) readCatalog(ctx context.Context, db *sql.DB, l *layout, columns columnSet) error {
	const stringCategory = "S"
	query := l.statement("SELECT attname::text, typcategory::text, current_setting('server_encoding')",
		" FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid WHERE attnum > 0 AND attrelid = ").bind(l.table).add("::text::regclass")
	return l.scan(ctx, db, query, func(row []any) {
		name, category, encoding := l.plain(row[0]), l.plain(row[1]), l.plain(row[2])
		c := columns[name]
		if c == nil { // It was added a moment ago.
			return
		}
		if c.kind == textColumn && category != stringCategory {
			c.kind = strictColumn
		}
		var known bool
		if c.lastRune, known = postgresLastRunes[encoding]; !known {
			c.lastRune = unicode.MaxASCII
		}
		l.rawText = encoding == sqlconn.RawEncoding
	})
}
