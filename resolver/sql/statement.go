package sql

import (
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
	return s.add(s.layout.dialect.placeholder(len(s.args), value))
}

func (s *statement) bindList(values []any) *statement {
	separator := "("
	for _, value := range values {
		s.add(separator).bind(value)
		separator = ", "
	}
	return s.add(")")
}

// isOneOf writes a test that a column has one of some values, which come from layout.comparable.
func (s *statement) isOneOf(c column, values ...any) *statement {
	var direct, asBytes []any
	for _, value := range values {
		if spellings, isForeign := value.(foreignText); isForeign {
			asBytes = append(asBytes, spellings...)
		} else {
			direct = append(direct, value)
		}
	}
	switch {
	case asBytes == nil:
		return s.add(c.quoted, " IN ").bindList(direct)
	case direct == nil:
		return s.add(s.layout.dialect.asBytes(c), " IN ").bindList(asBytes)
	}
	s.add("(", c.quoted, " IN ").bindList(direct)
	return s.add(" OR ", s.layout.dialect.asBytes(c), " IN ").bindList(asBytes).add(")")
}

// whereVisible starts the WHERE clause with what makes a row a user.
func (s *statement) whereVisible() *statement {
	l := s.layout
	s.add(" WHERE ", l.id().quoted, " IS NOT NULL AND ", l.name().quoted, " IS NOT NULL")
	for i, t := range l.where {
		left, value := l.whereColumn[i].quoted, l.whereValue[i]
		if t.operator == "LIKE" {
			left = l.dialect.asText(l.whereColumn[i])
		}
		if truth, isBoolean := value.(sqliteBoolean); isBoolean {
			left, value = "CASE lower("+left+") "+sqliteBooleanWords+" END", int64(truth)
		}
		s.add(" AND ", left, " ", t.operator, " ").bind(value)
	}
	return s
}

// whereUser selects the visible row with this key.
func (s *statement) whereUser(key any) *statement {
	return s.whereVisible().add(" AND ").isOneOf(s.layout.id(), key)
}
