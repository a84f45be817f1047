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
	fields  []string
	// storeState says that the store has a field named state.
	storeState bool
}

func (r records) shapeOf(record *users.Record) recordShape {
	members := appendString(append(make([]byte, 0, 96), `,"resolver":`...), record.Source.Name())
	if record.Realm != "" {
		members = appendString(append(members, `,"realm":`...), record.Realm)
	}
	return recordShape{
		source: record.Source, realm: record.Realm,
		members:    strconv.AppendBool(append(members, `,"editable":`...), record.Editable()),
		fields:     shownNames(r, record.Source.Schema().Fields),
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
	hasState, listed := record.State != "" && !shape.storeState, 0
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
	for _, name := range shape.fields {
		if add(name) {
			listed++
		}
	}
	if listed < len(record.Fields) { // A resolver may give fields that its schema lacks.
		for _, name := range shownNames(r, record.Fields) {
			if !slices.Contains(shape.fields, name) {
				add(name)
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
