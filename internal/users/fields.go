package users

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	maxFieldSize  = 64 << 10
	fieldPassword = "password"
)

// usualOwnFields are what users may change where no policy has updateuser_fields.
var usualOwnFields = []string{fieldPassword, "givenname", "surname", "email", "mobile", "phone", "description"}

// FieldReader gives the value that a request has for a field. Only the store's own fields are asked
// for, since consoles send whole records back.
type FieldReader func(field string) (value resolver.Value, given bool, err error)

// fieldsOf reads fields from a map.
func fieldsOf(fields resolver.Fields) FieldReader {
	return func(field string) (resolver.Value, bool, error) {
		value, given := fields[field]
		return value, given, nil
	}
}

// differing returns the given fields that are not as in current, each in the shape that the store has for it.
func differing(schema resolver.Schema, read FieldReader, current resolver.Fields) (resolver.Fields, error) {
	changed := resolver.Fields{}
	for name, field := range schema.Fields {
		if field.ReadOnly || read == nil {
			continue
		}
		value, given, err := read(name)
		if err != nil {
			return nil, err
		}
		if given && !value.Equal(current[name]) {
			changed[name] = value
		}
	}
	return changed, nil
}

// shape makes each value a list or a text, as its field is.
func shape(schema resolver.Schema, fields, current resolver.Fields) error {
	for name, value := range fields {
		items := slices.DeleteFunc(slices.Clone(value.Strings()), func(s string) bool { return s == "" })
		switch isList := schema.Fields[name].List; {
		case len(strings.Join(items, "")) > maxFieldSize:
			return fault.Invalid.New("%s is larger than %d KiB", name, maxFieldSize>>10)
		case !isList && len(items) > 1:
			return fault.Invalid.New("%s takes one value, not a list", name)
		case !isList:
			fields[name] = resolver.Text(strings.Join(items, ""))
		case !value.IsList() && !strings.Contains(value.String(), "="): // The commas of a DN separate nothing.
			fields[name] = resolver.List(text.List(value.String())...)
		default:
			fields[name] = resolver.List(items...)
		}
		if fields[name].Equal(current[name]) {
			delete(fields, name)
		}
	}
	return nil
}

// dropShadows leaves out the values that a console read from a custom attribute and sent back as a field.
func (r request) dropShadows(ctx context.Context, user realm.User, fields resolver.Fields) error {
	for _, realmName := range r.req.Snapshot.Realms.Holding(user.Source.Name()) {
		if len(fields) == 0 {
			break
		}
		custom, err := r.db.Attributes(ctx, realmName, user.Source.Name(), user.ID)
		if err != nil {
			return err
		}
		maps.DeleteFunc(fields, func(name string, value resolver.Value) bool {
			shadow, found := custom[user.ID][name]
			return found && shadow.Equal(value)
		})
	}
	return nil
}

// ownFields returns the fields that the caller, an ordinary user, may change on themself: those that
// updateuser_fields lists, or else the usual ones.
func (r request) ownFields(ctx context.Context, usual []string) ([]string, error) {
	decision, err := r.req.Setting(policy.ScopeUser, policy.UpdateUserFields, r.req.Self(ctx))
	var allowed []string
	for _, rule := range decision.Rules {
		allowed = append(allowed, strings.Fields(strings.ReplaceAll(rule.Action.Value, ",", " "))...)
	}
	if allowed == nil {
		fields := r.req.Caller.User.Source.Schema().Fields
		allowed = slices.DeleteFunc(slices.Clone(usual), func(name string) bool { return r.bearsRights(fields, name) })
	}
	if r.req.Caller.PasswordOnly {
		allowed = slices.DeleteFunc(allowed, func(name string) bool { return name != fieldPassword })
	}
	return allowed, err
}

func notYours(field string) error {
	return fault.Forbidden.New("%s is not yours to change; the policy action updateuser_fields could allow it", field)
}

// bearsRights reports whether a field is a login name or is read by a condition, under any name for its column.
func (r request) bearsRights(fields map[string]resolver.Field, name string) bool {
	field, exists := fields[name]
	for other, alias := range fields {
		if exists && alias.Source == field.Source && (alias.Login || r.req.Snapshot.Policies.ConditionReads(other)) {
			return true
		}
	}
	return false
}

func checkName(name string) error {
	if name == "" || utf8.RuneCountInString(name) > text.MaxNameLength || text.HasControl(name) {
		return fault.Invalid.New("user is required, as one line of at most %d characters", text.MaxNameLength)
	}
	return nil
}

// claimNames makes sure that no other user logs in with the new name or a new login attribute. Until
// release is called, no other request of this node can take them.
func (r request) claimNames(ctx context.Context, source *realm.Source, ownID string, fields resolver.Fields) (release func(), err error) {
	var names []string
	for field, value := range fields {
		if field == resolver.FieldName || source.Schema().Fields[field].Login {
			names = append(names, value.Strings()...)
		}
	}
	if len(names) == 0 {
		return func() {}, nil
	}
	stored, _ := r.req.Node.Naming.LoadOrStore(source.Name(), new(sync.Mutex))
	lock := stored.(*sync.Mutex)
	lock.Lock()
	for _, name := range names {
		holder, err := source.Find(ctx, name, realm.Fresh)
		if errors.Is(err, resolver.ErrAmbiguous) || err == nil && holder.ID != ownID {
			err = fault.Taken.New("the name %q is taken in the resolver %s", name, source.Name())
		}
		if err != nil && !errors.Is(err, resolver.ErrNotFound) {
			lock.Unlock()
			return nil, err
		}
	}
	return lock.Unlock, nil
}
