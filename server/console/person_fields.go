package console

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/mail"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

// fieldRow is a field of a store in the form "details".
type fieldRow struct {
	// Name is that of the form's field.
	Name, Label, Value string
	// Type and Autocomplete are for a field of one line.
	Type, Autocomplete    string
	IsList, Lines, Locked bool
}

// usualField says how one of the fields that most stores have is shown.
type usualField struct{ label, inputType, autocomplete string }

var (
	usualFields = resolver.UsualFields()
	fieldLooks  = map[string]usualField{
		"givenname": {"Given name", "text", "given-name"}, "surname": {"Surname", "text", "family-name"}, "email": {"Email", "email", "email"},
		"mobile": {"Mobile", "tel", "mobile tel"}, "phone": {"Phone", "tel", "work tel"}, "description": {"Description", "text", "off"},
	}
)

// technical matches a DN, a UUID and a SID.
var technical = regexp.MustCompile(`(?im)^([a-z]+=.+,\s*[a-z]+=.+|[0-9a-f]{8}-[0-9a-f-]{26,27}|S-1-[0-9-]+)$`)

// fieldRows has the usual fields first. Somebody who may not see the values gets only what they can change, empty.
func (view *personView) fieldRows(forAdmin bool) (rows []fieldRow) {
	fields := view.Source.Schema().Fields
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(fields)), func(name string) bool { return slices.Contains(usualFields, name) })
	for _, name := range slices.Concat(usualFields, others) {
		field, has := fields[name]
		look := cmp.Or(fieldLooks[name], usualField{name, "text", "off"})
		row := fieldRow{
			Name: inputName(name, field), Label: look.label, Type: look.inputType, Autocomplete: look.autocomplete,
			IsList: field.List, Locked: field.Derived || !slices.Contains(view.Changeable, name),
		}
		if view.IsWhole {
			row.Value = shownValue(view.Fields[name])
		}
		row.Lines = field.List || strings.Contains(row.Value, "\n")
		isTechnical := field.Derived || name == "id" || technical.MatchString(row.Value)
		if has && !field.ReadOnly && (view.IsWhole || !row.Locked) && (forAdmin || !isTechnical) {
			rows = append(rows, row)
		}
	}
	return rows
}

func inputName(name string, field resolver.Field) string {
	if field.List {
		return "list." + name
	}
	return "field." + name
}

func shownValue(value resolver.Value) string { return strings.Join(value.Strings(), "\n") }

// CanSave reports whether any field that is shown can be changed.
func (view *personView) CanSave() bool {
	return slices.ContainsFunc(view.FieldRows, func(row fieldRow) bool { return !row.Locked })
}

// editedFields returns the names of the form's fields that were edited, by those of the store.
func (v *visit) editedFields() map[string]string {
	edited := map[string]string{}
	for input := range v.Names() {
		if kind, name, _ := strings.Cut(input, "."); (kind == "field" || kind == "list") && v.isEdited(input) {
			edited[name] = input
		}
	}
	return edited
}

// editReader returns a reader that leaves out what was not touched.
func (v *visit) editReader() users.FieldReader {
	edited := v.editedFields()
	return func(name string) (resolver.Value, bool, error) {
		input, isEdited := edited[name]
		if strings.HasPrefix(input, "list.") {
			return resolver.List(v.lines(input)...), true, v.Err()
		}
		return resolver.Text(v.typed(input)), isEdited, v.Err()
	}
}

func saveDetails(v *visit, who access.Ref) (outcome, error) {
	edited := v.editedFields()
	if len(edited) == 0 {
		return v.unchanged(), v.Err()
	}
	if err := v.checkFieldsAreFresh(who, edited); err != nil || v.warns(v.oddContacts()) {
		return outcome{}, err
	}
	var labels []string
	for _, name := range slices.Sorted(maps.Keys(edited)) {
		labels = append(labels, v.T(cmp.Or(fieldLooks[name].label, name)))
	}
	_, err := v.cases.Users.Update(v.ctx, who, users.Edit{Fields: v.editReader()})
	return v.said("Saved: %s.", strings.Join(labels, ", ")), err
}

// checkFieldsAreFresh passes for somebody who may not see the fields, since they were shown no old values.
func (v *visit) checkFieldsAreFresh(who access.Ref, edited map[string]string) (stale error) {
	person, isWhole, err := v.cases.Users.Reach(v.ctx, who)
	if !isWhole {
		return unlessForbidden(err)
	}
	for name, input := range edited {
		stale = cmp.Or(stale, v.checkFresh(input, shownValue(person.Fields[name])))
	}
	return stale
}

var phoneNumber = regexp.MustCompile(`^\+?[ ()./-]*(\d[ ()./-]*){3,20}((x|ext\.?) ?\d+)?$`)

// oddContacts warns of the edited addresses and numbers that do not look like any.
func (v *visit) oddContacts() (warnings []warning) {
	edited := v.editedFields()
	for _, name := range usualFields {
		for _, value := range v.lines(edited[name]) {
			_, domain, _ := strings.Cut(value, "@")
			switch inputType := fieldLooks[name].inputType; {
			case inputType == "email" && (!mail.IsAddress(value) || !strings.Contains(domain, ".")):
				warnings = append(warnings, warning{edited[name], v.T("“%s” does not look like an email address.", value)})
			case inputType == "tel" && !phoneNumber.MatchString(value):
				warnings = append(warnings, warning{edited[name], v.T("“%s” does not look like a phone number.", value)})
			}
		}
	}
	return warnings
}
