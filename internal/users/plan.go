package users

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const maxFieldSize = 64 << 10

// FieldReader gives the value that a request has for a field. Only the store's own fields are asked
// for, since consoles send whole records back.
type FieldReader func(field string) (value resolver.Value, given bool, err error)

// planEdit fills in how an edit differs from the user as they are.
func (r request) planEdit(ctx context.Context, d *diff, before Person, edit Edit) error {
	d.uniqueName, d.uniqueEmail = edit.UniqueName, edit.UniqueEmail
	if err := r.planFields(ctx, d, edit); err != nil {
		return err
	}
	d.planProfile(before, edit)
	d.planRoles(before.Roles, edit.Roles)
	if err := d.planAttributes(before.Custom, edit.Attributes); err != nil {
		return err
	}
	if err := r.planAccount(ctx, d, edit); err != nil {
		return err
	}
	r.noteEdit(d)
	return nil
}

// planAccount fills in the password and the state.
func (r request) planAccount(ctx context.Context, d *diff, edit Edit) error {
	if edit.MustChange && edit.Password == "" {
		return fault.Invalid.New("a change of the password can be demanded only together with a new password")
	}
	marks, err := r.req.WholeMarks(ctx, d.User)
	if err != nil {
		return err
	}
	d.marks = &marks
	if err := d.checkStateIsEchoed(edit.Fields); err != nil {
		return err
	}
	if edit.Password != "" {
		d.SetsPassword = true
		d.marks.MustChange = edit.MustChange
		d.password = &passwordChange{password: edit.Password, own: r.req.IsCaller(ctx, d.User), mustChange: edit.MustChange}
		if d.password.own {
			d.password.old = edit.OldPassword
		}
	}
	if edit.Switch == nil {
		return nil
	}
	return r.planSwitch(ctx, d, *edit.Switch)
}

// noteEdit says in the audit row what changes, and leaves the values out.
func (r request) noteEdit(d *diff) {
	trail := &r.req.Audit
	if len(d.Profile) > 0 {
		trail.Notef("profile: %s", strings.Join(slices.Sorted(maps.Keys(d.Profile)), ", "))
	}
	if d.roles != nil {
		trail.Notef("roles %.255q", d.roles)
	}
	for _, attribute := range d.SetAttributes {
		trail.Notef("attribute %.255q", attribute.Key)
	}
	for _, key := range d.DeleteAttributes {
		trail.Notef("deletes attribute %q", key)
	}
	if d.Creates() {
		return
	}
	switch {
	case d.password == nil:
	case r.req.Caller.Recovers:
		trail.Notef("new password by a reset link")
	case d.password.own:
		trail.Notef("password change")
	case d.password.mustChange:
		trail.Notef("password reset, to be changed")
	default:
		trail.Notef("password reset")
	}
	if len(d.Fields) > 0 {
		trail.Notef("fields: %s", strings.Join(slices.Sorted(maps.Keys(d.Fields)), ", "))
	}
	if trail.Info == "" {
		trail.Notef("nothing differs")
	}
}

func (r request) planFields(ctx context.Context, d *diff, edit Edit) error {
	sent, err := edit.storeFields(d.Source.Schema())
	if err != nil {
		return err
	}
	isUnchanged := func(name string, value resolver.Value) bool { return value.Equal(d.User.Fields[name]) }
	maps.DeleteFunc(sent, isUnchanged)
	if err := r.dropShadows(ctx, d.User, sent); err != nil {
		return err
	}
	for name, value := range sent {
		if sent[name], err = shape(name, d.Source.Schema().Fields[name], value); err != nil {
			return err
		}
	}
	maps.DeleteFunc(sent, isUnchanged)
	d.Fields = sent

	name := edit.Name
	if bare, _ := r.req.Snapshot.Realms.Split(edit.Login, ""); name == "" && bare != d.Name {
		name = strings.TrimSpace(edit.Login)
	}
	if name == "" || name == d.Name || d.Creates() {
		return nil
	}
	d.Fields[resolver.FieldName] = resolver.Text(name)
	return checkUserName(name)
}

// storeFields returns the values that the edit has for a store's writable fields.
func (e Edit) storeFields(schema resolver.Schema) (resolver.Fields, error) {
	sent := resolver.Fields{}
	for name, field := range schema.Fields {
		if field.ReadOnly {
			continue
		}
		if value, given := e.Values[name]; given {
			sent[name] = resolver.Text(value)
		}
		if e.Fields == nil {
			continue
		}
		value, given, err := e.Fields(name)
		if err != nil {
			return nil, err
		}
		if given {
			sent[name] = value
		}
	}
	return sent, nil
}

// shape makes a value a list or a text, as its field is.
func shape(name string, field resolver.Field, value resolver.Value) (resolver.Value, error) {
	items := slices.DeleteFunc(slices.Clone(value.Strings()), func(s string) bool { return s == "" })
	switch {
	case len(strings.Join(items, "")) > maxFieldSize:
		return value, fault.Invalid.New("%s is larger than %d KiB", name, maxFieldSize>>10)
	case !field.List && len(items) > 1:
		return value, fault.Invalid.New("%s takes one value, not a list", name)
	case !field.List:
		return resolver.Text(strings.Join(items, "")), nil
	case !value.IsList() && !strings.Contains(value.String(), "="): // The commas of a DN separate nothing.
		return resolver.List(text.List(value.String())...), nil
	}
	return resolver.List(items...), nil
}

// dropShadows leaves out the values that a client read from a custom attribute and sent back as a field.
func (r request) dropShadows(ctx context.Context, user realm.User, fields resolver.Fields) error {
	if len(fields) == 0 || user.ID == "" {
		return nil
	}
	for _, realmName := range r.req.Snapshot.Realms.Holding(user.Source.Name()) {
		custom, err := r.attributesOf(ctx, access.Target{User: user, Realm: realmName})
		if err != nil {
			return err
		}
		maps.DeleteFunc(fields, func(name string, value resolver.Value) bool {
			shadow, found := custom[name]
			return found && shadow.Equal(value)
		})
	}
	return nil
}

func (d *diff) planProfile(before Person, edit Edit) {
	d.Profile = map[string]string{}
	for key, value := range edit.Values {
		if !access.HasField(d.Source, key) && value != before.Profile[key] {
			d.Profile[key] = value
		}
	}
	if !d.Creates() && edit.echoesDisplayName(before) {
		delete(d.Profile, "displayname")
	}
}

// echoesDisplayName reports whether the edit sends back the display name with all that it is made of.
// Stored, a name that was only derived would stop following the store.
func (e Edit) echoesDisplayName(before Person) bool {
	keeps := func(key string) bool {
		value, sent := e.Values[key]
		return !sent || value == before.Value(key)
	}
	keepsName := e.Name == "" || e.Name == before.Name
	return e.Values["displayname"] == before.DisplayName() && keeps("givenname") && keeps("surname") && keepsName
}

// planRoles keeps the first spelling of each wanted role, since their names ignore case.
func (d *diff) planRoles(held, wanted []string) {
	if wanted == nil {
		return
	}
	roles, wantedLinks := []string{}, map[string]bool{}
	for _, role := range wanted {
		if link := policy.RoleLink(role); !wantedLinks[link] {
			wantedLinks[link] = true
			roles = append(roles, role)
		}
	}
	if slices.Equal(roles, held) {
		return
	}
	d.roles = roles
	d.Operations = append(d.Operations, access.ChangeRoles)
	for _, role := range held {
		if link := policy.RoleLink(role); wantedLinks[link] {
			delete(wantedLinks, link)
		} else {
			d.Leaves = append(d.Leaves, link)
		}
	}
	d.Joins = slices.Sorted(maps.Keys(wantedLinks))
}

func (d *diff) planAttributes(held resolver.Fields, wanted []attributes.Attribute) error {
	if wanted == nil {
		return nil
	}
	if len(wanted) > attributes.MaxPerUser {
		return errTooManyAttributes
	}
	unwanted := maps.Clone(held)
	for _, attribute := range wanted {
		delete(unwanted, attribute.Key)
		if old, has := held[attribute.Key]; !has || !slices.Equal(old.Strings(), attribute.Value.Strings()) {
			d.SetAttributes = append(d.SetAttributes, attribute)
		}
	}
	d.DeleteAttributes = slices.Sorted(maps.Keys(unwanted))
	return nil
}
