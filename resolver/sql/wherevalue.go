package sql

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// converted is a value of Where that is compared with what an expression makes of the column.
type converted struct {
	// expression has %[1]s for the column.
	expression string
	value      any
	// stored is what a new row gets.
	stored any
}

// SQLite has no booleans and no times, so programs store numbers or words. What these expressions cannot
// read passes no comparison.
const (
	sqliteBoolean = "CASE lower(%[1]s) WHEN 'true' THEN 1 WHEN 't' THEN 1 WHEN 'false' THEN 0 WHEN 'f' THEN 0 WHEN '1' THEN 1 WHEN '0' THEN 0 END"
	// The second reading is for a time that has its zone's name behind it.
	sqliteSeconds = "CASE WHEN typeof(%[1]s) IN ('integer', 'real') THEN %[1]s " +
		"ELSE COALESCE(unixepoch(%[1]s, 'subsec'), unixepoch(substr(%[1]s, 1, 19))) END"
)

// decimal is a number with a fraction, for a column of whole numbers.
type decimal string

var (
	booleanWords  = map[string]int64{"true": 1, "t": 1, "false": 0, "f": 0}
	decimalSyntax = regexp.MustCompile(`^[-+]?\d{1,30}(\.\d{1,30})?$`)
	// zeroDate is how MySQL marks a date that is not set.
	zeroDate = regexp.MustCompile(`^0000-00-00( 00:00:00)?$`)

	dateLayouts      = []string{time.DateOnly, "2006-01-02 15:04", time.DateTime, "2006-01-02T15:04:05"}
	timeOfDayLayouts = []string{"15:04", time.TimeOnly}
)

// termValue gives a value of Where its column's type. MySQL and SQLite would compare any text with any
// column without a word: the one reads 'true' as 0, and to the other it differs from every number.
func (l *layout) termValue(t term, c column) (any, error) {
	if t.operator == "LIKE" {
		return l.encodeText(t.value)
	}
	truth, isWord := booleanWords[strings.ToLower(t.value)]
	switch c.kind {
	case integerColumn, decimalColumn, booleanColumn:
		return l.numberValue(t, c)
	case untypedColumn:
		if !t.quoted && (isWord || decimalSyntax.MatchString(t.value)) {
			return l.numberValue(t, c)
		}
	case timeColumn:
		return l.timeValue(t.value, c)
	case textColumn:
		if err := checkText(t.value, c); err != nil {
			return nil, err
		}
		return l.encodeText(t.value)
	case strictColumn:
		if c.typeName == "BIT" && isWord {
			return strconv.FormatInt(truth, 10), nil
		}
	case bytesColumn, uuidColumn:
	}
	return t.value, nil
}

func (l *layout) numberValue(t term, c column) (any, error) {
	if l.family == sqlconn.Postgres && c.kind == booleanColumn {
		return t.value, nil // The server reads it, or refuses it.
	}
	n, err := strconv.ParseInt(t.value, 10, 64)
	isInteger := err == nil
	truth, isWord := booleanWords[strings.ToLower(t.value)]
	if isWord {
		n = truth
	}
	isTruth := isWord || isInteger && c.kind == booleanColumn && (n == 0 || n == 1)
	switch {
	case isTruth && l.family == sqlconn.SQLite:
		return converted{expression: sqliteBoolean, value: n, stored: n}, nil
	case isWord, isInteger:
		return n, nil
	case !decimalSyntax.MatchString(t.value):
		return nil, errors.New("the column holds numbers, or true and false")
	case l.family == sqlconn.SQLite:
		return strconv.ParseFloat(t.value, 64)
	case c.kind == integerColumn:
		return decimal(t.value), nil
	case c.typeName == "FLOAT" && (t.operator == "=" || t.operator == "!=") && !fitsFloat32(t.value):
		return nil, errors.New("the column holds this fraction only roughly; compare it with < or >")
	}
	return t.value, nil // As text it keeps all its digits.
}

func fitsFloat32(digits string) bool {
	n, err := strconv.ParseFloat(digits, 64)
	return err == nil && float64(float32(n)) == n
}

func (l *layout) timeValue(value string, c column) (any, error) {
	_, fitsTimeOfDay := parseTime(value, timeOfDayLayouts)
	moment, fitsDate := parseTime(value, dateLayouts)
	switch {
	case l.family == sqlconn.Postgres:
		return value, nil // The server reads it, or refuses it.
	case c.typeName == "TIME" && !fitsTimeOfDay:
		return nil, errors.New("the column holds times of the day, such as '17:30'")
	case c.typeName == "TIME":
		return value, nil
	case c.typeName == "YEAR":
		if _, fits := parseTime(value, []string{"2006"}); !fits {
			return nil, errors.New("the column holds years, such as 2026")
		}
		return value, nil
	case l.family == sqlconn.SQLite:
		return sqliteTime(value)
	case fitsDate:
		return moment.Format("2006-01-02 15:04:05.999999"), nil
	case zeroDate.MatchString(value):
		return value, nil
	}
	return nil, errNoDate
}

var errNoDate = errors.New("the column holds dates, such as '2026-03-31' or '2026-03-31 17:30:00'")

// sqliteTime also takes the seconds since 1970, and the empty text, with which programs mark a date that is not set.
func sqliteTime(value string) (any, error) {
	if seconds, err := strconv.ParseInt(value, 10, 64); err == nil {
		return converted{expression: sqliteSeconds, value: seconds, stored: seconds}, nil
	}
	if moment, fits := parseTime(value, append([]string{time.RFC3339}, dateLayouts...)); fits {
		return converted{expression: sqliteSeconds, value: float64(moment.UnixMilli()) / 1000, stored: value}, nil
	}
	if value == "" {
		return value, nil
	}
	return nil, errNoDate
}

func parseTime(value string, layouts []string) (time.Time, bool) {
	for _, layout := range layouts {
		if parsed, err := time.Parse(layout, value); err == nil {
			return parsed, true
		}
	}
	return time.Time{}, false
}

// checkText is for the types that MySQL sends as text, and that hold only some texts.
func checkText(value string, c column) error {
	switch {
	case c.typeName == "UUID" && uuid.Validate(value) != nil:
		return errors.New("the column holds UUIDs")
	case strings.HasPrefix(c.typeName, "INET"):
		if _, err := netip.ParseAddr(value); err != nil {
			return errors.New("the column holds IP addresses")
		}
	case c.choices != "" && value != "":
		members := []string{value}
		if c.typeName == "SET" {
			members = strings.Split(value, ",")
		}
		for _, member := range members {
			if quoted := "'" + strings.ReplaceAll(member, "'", "''") + "'"; !strings.Contains(strings.ToLower(c.choices), strings.ToLower(quoted)) {
				return fmt.Errorf("the column holds one of %s", c.choices)
			}
		}
	}
	return nil
}
