package server

import (
	"encoding/json"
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
	var shape recordShape
	for i := range r.list {
		record := &r.list[i]
		if record.Source != shape.source || record.Realm != shape.realm {
			shape = r.shapeOf(record)
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = r.appendRecord(out, record, &shape)
	}
	return append(out, ']')
}

// recordShape is what the records of one resolver in one realm have in common.
type recordShape struct {
	source *realm.Source
	realm  string
	// members are those that are the same in each, as JSON.
	members []byte
	fields  []shownField
	// storeState says that the store has a field named state.
	storeState bool
}

// shownField has a field's name, and the JSON that goes before its value.
type shownField struct {
	name   string
	prefix []byte
}

func shownFields(names []string) []shownField {
	fields, all := make([]shownField, len(names)), make([]byte, 0, 16*len(names))
	for i, name := range names {
		start := len(all)
		all = appendName(all, name)
		fields[i] = shownField{name, all[start:]}
	}
	return fields
}

func (r records) shapeOf(record *users.Record) recordShape {
	members := appendString(append(make([]byte, 0, 96), `,"resolver":`...), record.Source.Name())
	if record.Realm != "" {
		members = appendString(append(members, `,"realm":`...), record.Realm)
	}
	return recordShape{
		source: record.Source, realm: record.Realm,
		members:    strconv.AppendBool(append(members, `,"editable":`...), record.Editable()),
		fields:     shownFields(shownNames(r, record.Source.Schema().Fields)),
		storeState: access.HasField(record.Source, access.FieldState),
	}
}

// shownNames sorts a map's names, and drops those that are not asked for or that the service sets itself.
func shownNames[Map ~map[string]V, V any](r records, byName Map) []string {
	names := make([]string, 0, len(byName))
	for name := range byName {
		switch name {
		case "password", resolver.FieldName, resolver.FieldID, "resolver", "realm", "editable":
		default:
			if r.wants(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return names
}

func (r records) wants(name string) bool {
	return len(r.picked) == 0 || slices.Contains(r.picked, name)
}

func (r records) appendRecord(out []byte, record *users.Record, shape *recordShape) []byte {
	out = appendString(append(out, `{"username":`...), record.Name)
	out = appendString(append(out, `,"userid":`...), record.ID)
	out = append(out, shape.members...)
	hasState := record.State != "" && !shape.storeState
	if hasState && r.wants(access.FieldState) {
		out = appendString(append(out, `,"state":`...), string(record.State))
	}
	listed := 0
	for _, field := range shape.fields {
		value, found := record.Fields[field.name]
		if !found {
			continue
		}
		listed++
		if !isCovered(record, field.name) {
			out = appendValue(append(out, field.prefix...), &value)
		}
	}
	if listed < len(record.Fields) { // A resolver may give fields that its schema lacks.
		for _, name := range shownNames(r, record.Fields) {
			isListed := slices.ContainsFunc(shape.fields, func(field shownField) bool { return field.name == name })
			if !isListed && !isCovered(record, name) && (!hasState || name != access.FieldState) {
				out = appendMember(out, name, record.Fields[name])
			}
		}
	}
	if len(record.Custom) > 0 {
		for _, name := range shownNames(r, record.Custom) {
			out = appendMember(out, name, record.Custom[name])
		}
	}
	return append(out, '}')
}

// isCovered reports whether a custom attribute is shown in a field's place.
func isCovered(record *users.Record, field string) bool {
	if len(record.Custom) == 0 { // Even an empty map takes time to ask, and most users have none.
		return false
	}
	_, found := record.Custom[field]
	return found
}

func appendName(out []byte, name string) []byte {
	return append(appendString(append(out, ','), name), ':')
}

func appendMember(out []byte, name string, value resolver.Value) []byte {
	return appendValue(appendName(out, name), &value)
}

func appendValue(out []byte, value *resolver.Value) []byte {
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

// escaped is 1 for the bytes that do not stand for themselves in encoding/json's strings.
var escaped = func() (table [256]byte) {
	for b := range table {
		if b < ' ' || b > '~' || strings.ContainsRune(`"\<>&`, rune(b)) {
			table[b] = 1
		}
	}
	return table
}()

// isPlain takes four bytes at a step and does not stop early, since branches cost more here than bytes.
func isPlain(s string) bool {
	var found byte
	for ; len(s) >= 4; s = s[4:] {
		found |= escaped[s[0]] | escaped[s[1]] | escaped[s[2]] | escaped[s[3]]
	}
	for i := range len(s) {
		found |= escaped[s[i]]
	}
	return found == 0
}

// appendString leaves all escaping to encoding/json.
func appendString(out []byte, s string) []byte {
	if !isPlain(s) {
		encoded, _ := json.Marshal(s) // A string cannot fail.
		return append(out, encoded...)
	}
	return append(append(append(out, '"'), s...), '"')
}
