package sql

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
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
	placeholder := s.layout.dialect.placeholder(len(s.args)+1, value)
	if digits, isDecimal := value.(decimal); isDecimal {
		value = string(digits)
	}
	s.args = append(s.args, value)
	return s.add(placeholder)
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

// andLike adds dialect.like for a pattern, composed or decomposed.
func (s *statement) andLike(c column, pattern string) *statement {
	separator := " AND ("
	for _, spelling := range text.Spellings(pattern) {
		s.layout.dialect.like(s.add(separator), c, spelling)
		separator = " OR "
	}
	return s.add(")")
}

// andAnyLike adds a hint, unless one of its alternatives cannot be asked for.
func (s *statement) andAnyLike(alternatives resolver.Alternatives) {
	for field, pattern := range alternatives {
		if _, known := s.layout.byField[field]; !known || field == fieldPassword || field == resolver.FieldID || !text.Storable(pattern) {
			return
		}
	}
	s.add(" AND (1 = 0")
	for _, field := range slices.Sorted(maps.Keys(alternatives)) {
		s.add(" OR 1 = 1").andLike(s.layout.byField[field], likePattern(alternatives[field]))
	}
	s.add(")")
}

// whereVisible starts the WHERE clause with what makes a row a user.
func (s *statement) whereVisible() *statement {
	l := s.layout
	s.add(" WHERE ", l.id().quoted, " IS NOT NULL AND ", l.name().quoted, " IS NOT NULL")
	for i := range l.where {
		s.add(" AND ").whereTerm(i)
	}
	return s
}

func (s *statement) whereTerm(index int) *statement {
	l := s.layout
	left, operator, value := l.whereColumn[index].quoted, l.where[index].operator, l.whereValue[index]
	if operator == "LIKE" {
		left = l.dialect.asText(l.whereColumn[index])
	}
	if conversion, isConverted := value.(converted); isConverted {
		left, value = fmt.Sprintf(conversion.expression, left), conversion.value
	}
	return s.add(left, " ", operator, " ").bind(value)
}

// whereUser selects the visible row with this key.
func (s *statement) whereUser(key any) *statement {
	return s.whereVisible().add(" AND ").isOneOf(s.layout.id(), key)
}
