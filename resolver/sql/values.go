package sql

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/google/uuid"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

// user builds a User from a row of selectUsers.
func (l *layout) user(row []any) resolver.User {
	user := resolver.User{Name: l.decode(l.selectedColumns[1], row[1]), Fields: make(resolver.Fields, len(row)-1)}
	if raw, isBytes := row[0].([]byte); isBytes && l.hasBinaryKey() {
		user.ID = hex.EncodeToString(raw)
	} else {
		user.ID = l.decode(l.selectedColumns[0], row[0])
	}
	key := resolver.Text(user.ID)
	if n, isInteger := row[0].(int64); isInteger {
		key = resolver.Number(n)
	}
	user.Fields[fieldKey] = key
	for i := 2; i < len(row); i++ {
		if value := l.decode(l.selectedColumns[i], row[i]); value != "" {
			user.Fields[l.selected[i]] = resolver.Text(value)
		}
	}
	return user
}

// hasBinaryKey reports a key such as BINARY(16), which is shown in hex.
func (l *layout) hasBinaryKey() bool { return l.id().kind == bytesColumn && l.id() != l.name() }

// key turns an id into the key column's type. It is not ok if no row can have that id.
func (l *layout) key(id string) (value any, ok bool) {
	if l.hasBinaryKey() {
		raw, err := hex.DecodeString(id)
		return raw, err == nil
	}
	if n, isInteger := canonicalInteger(id); isInteger && l.id().kind == untypedColumn && l.family == sqlconn.SQLite {
		return n, true
	}
	return l.comparable(l.id(), id)
}

// foreignText stands for a text that the server may be unable to read as the column's type. It has the
// text's spellings in bytes, to be compared without an index.
type foreignText []any

// comparable turns a text into a value of a column's type, so that no input can fail a query. It is not ok
// if the column cannot hold it.
func (l *layout) comparable(c column, s string) (value any, ok bool) {
	isPostgres := l.family == sqlconn.Postgres
	switch {
	case !text.Storable(s):
		return nil, false
	case c.kind == integerColumn:
		return l.integer(s)
	case c.kind == decimalColumn && l.family != sqlconn.SQLite:
		return s, decimalSyntax.MatchString(s)
	case c.kind == uuidColumn && isPostgres:
		return s, len(s) == len(uuid.Nil.String()) && uuid.Validate(s) == nil
	case c.kind == bytesColumn:
		value, err := l.encode(c, s)
		return value, err == nil
	case c.kind != textColumn && isPostgres, !c.takes(s):
		return l.foreign(s), true
	}
	return s, true
}

func (l *layout) foreign(s string) foreignText {
	spellings := foreignText{[]byte(s)}
	if l.rawText {
		if legacy, err := l.legacyEncoding(column{}).NewEncoder().Bytes([]byte(s)); err == nil {
			spellings = append(spellings, legacy)
		}
	}
	return spellings
}

func (l *layout) integer(s string) (value any, ok bool) {
	if n, ok := canonicalInteger(s); ok {
		return n, true
	}
	unsigned, err := strconv.ParseUint(s, 10, 64)
	return unsigned, l.family == sqlconn.MySQL && err == nil && strconv.FormatUint(unsigned, 10) == s
}

func canonicalInteger(s string) (int64, bool) {
	n, err := strconv.ParseInt(s, 10, 64)
	return n, err == nil && strconv.FormatInt(n, 10) == s
}

// plain decodes a value whose column is not known.
func (l *layout) plain(value any) string { return l.decode(column{}, value) }

func (l *layout) decode(c column, value any) string {
	var s string
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		s = v
	case []byte:
		s = string(v)
	case int64:
		return strconv.FormatInt(v, 10)
	case time.Time:
		return v.Format(time.RFC3339)
	default:
		return fmt.Sprint(v)
	}
	if c.padded {
		s = strings.TrimRight(s, " ")
	}
	// Text in a legacy encoding is almost never valid UTF-8 by chance, so valid UTF-8 is taken as such.
	if utf8.ValidString(s) {
		return s
	}
	decoded, _ := l.legacyEncoding(c).NewDecoder().String(s) // It replaces what it cannot read.
	return decoded
}

// legacyEncoding is that of a column's bytes where they are not UTF-8.
func (l *layout) legacyEncoding(c column) encoding.Encoding {
	switch {
	case c.kind != bytesColumn && l.clientEncoding != nil:
		return l.clientEncoding
	case l.encoding == unicode.UTF8:
		return charmap.Windows1252
	}
	return l.encoding
}

var errEncoding = resolver.Refuse("a value has characters that the table's encoding lacks")

// encode returns what to store for a text.
func (l *layout) encode(c column, s string) (any, error) {
	if c.kind != bytesColumn {
		return l.encodeText(s)
	}
	encoded, err := l.encoding.NewEncoder().Bytes([]byte(s))
	if err != nil {
		return nil, errEncoding
	}
	return encoded, nil
}

// encodeText leaves it to the server to convert a text, unless that does not know how.
func (l *layout) encodeText(s string) (string, error) {
	if !l.rawText || l.clientEncoding == nil {
		return s, nil
	}
	encoded, err := l.clientEncoding.NewEncoder().String(s)
	if err != nil {
		return "", errEncoding
	}
	return encoded, nil
}
