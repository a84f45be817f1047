package sql

import (
	"strconv"
	"strings"
	"unicode"
)

type postgresDialect struct{}

func (postgresDialect) placeholder(position int) string { return "$" + strconv.Itoa(position) }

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
