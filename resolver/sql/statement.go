package sql

import (
	"strconv"
	"strings"
)

// statement builds SQL. add takes only constants and quoted identifiers; every value goes through bind.
type statement struct {
	strings.Builder
	layout *layout
	args   []any
}

func (l *layout) statement(parts ...string) *statement {
	return (&statement{layout: l}).add(parts...)
}

func (s *statement) add(parts ...string) *statement {
	for _, part := range parts {
		s.WriteString(part)
	}
	return s
}

func (s *statement) bind(value any) *statement {
	s.args = append(s.args, value)
	return s.add(s.layout.dialect.placeholder(len(s.args)))
}

func (s *statement) bindList(values []any) *statement {
	separator := "("
	for _, value := range values {
		s.add(separator).bind(value)
		separator = ", "
	}
	return s.add(")")
}

// whereVisible starts the WHERE clause with what makes a row a user.
func (s *statement) whereVisible() *statement {
	l := s.layout
	s.add(" WHERE ", l.id().quoted, " IS NOT NULL AND ", l.name().quoted, " IS NOT NULL")
	for i, t := range l.where {
		left := l.whereColumn[i].quoted
		if t.operator == "LIKE" {
			left = l.dialect.asText(l.whereColumn[i])
		}
		s.add(" AND ", left, " ", t.operator, " ").bind(l.termValue(t))
	}
	return s
}

// whereUser selects the visible row with this key.
func (s *statement) whereUser(key any) *statement {
	return s.whereVisible().add(" AND ", s.layout.id().quoted, " = ").bind(key)
}

// termValue leaves it to the servers to read the text as the column's type. SQLite does so only for
// columns that have a type, and has no booleans.
func (l *layout) termValue(t term) any {
	if _, isSQLite := l.dialect.(sqliteDialect); isSQLite && !t.quoted {
		if n, ok := canonicalInteger(t.value); ok {
			return n
		}
	}
	return t.value
}

func canonicalInteger(s string) (int64, bool) {
	n, err := strconv.ParseInt(s, 10, 64)
	return n, err == nil && strconv.FormatInt(n, 10) == s
}
