package sql

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// sqliteBoolean is true or false as 1 or 0. SQLite has no such type, so programs store numbers or words.
type sqliteBoolean int64

// sqliteBooleanWords is the part of a CASE that reads them. Any other value is neither true nor false.
const sqliteBooleanWords = "WHEN '1' THEN 1 WHEN 'true' THEN 1 WHEN 't' THEN 1 WHEN '0' THEN 0 WHEN 'false' THEN 0 WHEN 'f' THEN 0"

var (
	booleanWords  = map[string]int64{"true": 1, "t": 1, "false": 0, "f": 0}
	decimalSyntax = regexp.MustCompile(`^[-+]?\d{1,30}(\.\d{1,30})?$`)
	timeSyntax    = regexp.MustCompile(`^\d[-\d:./ TZ+]*$`)
)

// termValue gives a value of Where its column's type. MySQL and SQLite would compare any text with any
// column without a word: the one reads 'true' as 0, and to the other it differs from every number.
func (l *layout) termValue(t term, c column) (any, error) {
	if t.operator == "LIKE" {
		return l.encodeText(t.value)
	}
	switch c.kind {
	case integerColumn, decimalColumn, booleanColumn:
		return l.numberValue(t, c)
	case untypedColumn:
		if _, isWord := booleanWords[strings.ToLower(t.value)]; !t.quoted && (isWord || decimalSyntax.MatchString(t.value)) {
			return l.numberValue(t, c)
		}
	case timeColumn:
		if l.family != sqlconn.Postgres && !timeSyntax.MatchString(t.value) {
			return nil, errors.New("the column holds dates or times, such as '2026-03-31'")
		}
	case textColumn:
		isListed := strings.Contains(strings.ToLower(c.choices), "'"+strings.ToLower(strings.ReplaceAll(t.value, "'", "''"))+"'")
		if c.choices != "" && t.value != "" && !isListed {
			return nil, fmt.Errorf("the column holds one of %s", c.choices)
		}
		return l.encodeText(t.value)
	case bytesColumn, uuidColumn, strictColumn:
	}
	return t.value, nil
}

func (l *layout) numberValue(t term, c column) (any, error) {
	if l.family == sqlconn.Postgres && c.kind == booleanColumn {
		return t.value, nil // The server reads it, or refuses it.
	}
	if truth, isWord := booleanWords[strings.ToLower(t.value)]; isWord && l.family == sqlconn.SQLite {
		return sqliteBoolean(truth), nil
	} else if isWord {
		return truth, nil
	}
	if n, err := strconv.ParseInt(t.value, 10, 64); err == nil {
		return n, nil
	}
	switch {
	case !decimalSyntax.MatchString(t.value):
		return nil, errors.New("the column holds numbers, or true and false")
	case l.family == sqlconn.SQLite:
		return strconv.ParseFloat(t.value, 64)
	}
	return t.value, nil // As text it keeps all its digits.
}
