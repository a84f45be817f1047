package sql

import (
	"encoding/hex"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

// user builds a User from a row of selectUsers.
func (l *layout) user(row []any) resolver.User {
	user := resolver.User{Name: l.decode(l.name(), row[1]), Fields: make(resolver.Fields, len(row))}
	if raw, isBytes := row[0].([]byte); isBytes && l.hasBinaryKey() {
		user.ID = hex.EncodeToString(raw)
	} else {
		user.ID = l.decode(l.id(), row[0])
	}
	user.Fields[fieldKey] = resolver.Text(user.ID)
	if n, isInteger := row[0].(int64); isInteger {
		user.Fields[fieldKey] = resolver.Number(n)
	}
	for i := 2; i < len(row); i++ {
		if value := l.decode(l.byField[l.selected[i]], row[i]); value != "" {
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

// comparable turns a text into a value of a column's type. It is not ok if the column cannot hold it.
func (l *layout) comparable(c column, s string) (value any, ok bool) {
	switch {
	case c.kind == integerColumn:
		return canonicalInteger(s)
	case c.kind == uuidColumn && l.family == sqlconn.Postgres:
		return s, len(s) == len(uuid.Nil.String()) && uuid.Validate(s) == nil
	}
	value, err := l.encode(c, s)
	return value, err == nil
}

func (l *layout) decode(c column, value any) string {
	var s string
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		s = v
	case []byte:
		s = string(v)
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
	legacy := l.encoding
	if legacy == unicode.UTF8 {
		legacy = charmap.Windows1252
	}
	decoded, _ := legacy.NewDecoder().String(s) // It replaces what it cannot read.
	return decoded
}

// encode returns what to store for a text.
func (l *layout) encode(c column, s string) (any, error) {
	if c.kind != bytesColumn {
		return s, nil
	}
	encoded, err := l.encoding.NewEncoder().Bytes([]byte(s))
	if err != nil {
		return nil, resolver.Refuse("a value has characters that the table's Encoding lacks")
	}
	return encoded, nil
}
