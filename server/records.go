package server

import (
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// records are users as the native API shows them. They write their own JSON, since through encoding/json
// and a map for each user that took over half of a list's time.
type records struct {
	list []users.Record
	// picked, unless empty, are the only fields wanted besides those that say who a user is.
	picked []string
}

func (r records) appendJSON(out []byte) []byte {
	out = append(out, '[')
	var source *realm.Source
	var fields []string
	for i := range r.list {
		record := &r.list[i]
		if record.Source != source {
			source, fields = record.Source, r.shown(maps.Keys(record.Source.Schema().Fields))
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = r.appendRecord(out, record, fields)
	}
	return append(out, ']')
}

// shown sorts the names, and drops those that are not asked for or that the service sets itself.
func (r records) shown(names iter.Seq[string]) []string {
	return slices.DeleteFunc(slices.Sorted(names), func(name string) bool {
		switch name {
		case "password", resolver.FieldName, resolver.FieldID, "resolver", "realm", "editable":
			return true
		}
		return !r.wants(name)
	})
}

func (r records) wants(name string) bool {
	return len(r.picked) == 0 || slices.Contains(r.picked, name)
}

func (r records) appendRecord(out []byte, record *users.Record, fields []string) []byte {
	out = appendString(append(out, `{"username":`...), record.Name)
	out = appendString(append(out, `,"userid":`...), record.ID)
	out = appendString(append(out, `,"resolver":`...), record.Source.Name())
	if record.Realm != "" {
		out = appendString(append(out, `,"realm":`...), record.Realm)
	}
	out = strconv.AppendBool(append(out, `,"editable":`...), record.Editable())
	hasState, listed := record.State != "" && !access.HasField(record.Source, access.FieldState), 0
	if hasState && r.wants("state") {
		out = appendString(append(out, `,"state":`...), string(record.State))
	}
	add := func(name string) (found bool) {
		value, found := record.Fields[name]
		if _, isCovered := record.Custom[name]; found && !isCovered && (!hasState || name != access.FieldState) {
			out = appendMember(out, name, value)
		}
		return found
	}
	for _, name := range fields {
		if add(name) {
			listed++
		}
	}
	if listed < len(record.Fields) { // A resolver may give fields that its schema lacks.
		for _, name := range r.shown(maps.Keys(record.Fields)) {
			if !slices.Contains(fields, name) {
				add(name)
			}
		}
	}
	if len(record.Custom) > 0 {
		for _, name := range r.shown(maps.Keys(record.Custom)) {
			out = appendMember(out, name, record.Custom[name])
		}
	}
	return append(out, '}')
}

func appendMember(out []byte, name string, value resolver.Value) []byte {
	out = append(appendString(append(out, ','), name), ':')
	switch {
	case value.IsNumber():
		return append(out, value.String()...)
	case !value.IsList():
		return appendString(out, value.String())
	}
	out = append(out, '[')
	for i, item := range value.Strings() {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendString(out, item)
	}
	return append(out, ']')
}

// isPlain marks the bytes that stand for themselves in encoding/json's strings.
var isPlain = func() (plain [256]bool) {
	for b := byte(' '); b <= '~'; b++ {
		plain[b] = !strings.ContainsRune(`"\<>&`, rune(b))
	}
	return plain
}()

// appendString leaves all escaping to encoding/json.
func appendString(out []byte, s string) []byte {
	for i := range len(s) {
		if !isPlain[s[i]] {
			escaped, _ := json.Marshal(s) // A string cannot fail.
			return append(out, escaped...)
		}
	}
	return append(append(append(out, '"'), s...), '"')
}
