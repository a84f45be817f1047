package console

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/policy"
)

// personView is a user's page, for themself or for an administrator.
type personView struct {
	users.Person
	FieldRows     []fieldRow
	Changeable    []string
	AttributeRows []attributeRow
	// OpenKeys are the patterns of keys that may be added besides.
	OpenKeys []string
	Can      users.PersonOffers
	Keys     []users.SSHKey
	Tokens   []login.APIToken
	Activity []audit.Entry
}

type fieldRow struct {
	Name, Label, Value    string
	IsList, Lines, Locked bool
}

type attributeRow struct {
	Key    string
	Values []string
	// Choices is nil where any text is allowed.
	Choices                   []string
	IsList, CanSet, CanDelete bool
}

var (
	fieldOrder  = []string{"givenname", "surname", "email", "mobile", "phone", "description"}
	fieldLabels = []string{"Given name", "Surname", "Email", "Mobile", "Phone", "Description"}
)

var accountPage = page{
	path: "account", template: "account.html", section: "account", load: loadAccount,
	actions: personActions(func(v *visit) access.Ref { return v.cases.Users.Self() }, actions{"token": makeToken}),
}

var userPage = page{
	path: "user", template: "user.html", section: "users", forAdmins: true, load: loadUser,
	actions: personActions(userInAddress, actions{
		"reset": resetPassword, "lift": liftPause, "roles": setRoles, "join": joinGroup, "leave": leaveGroup, "delete": deleteUser,
	}),
}

func userInAddress(v *visit) access.Ref {
	return access.Ref{Realm: v.Text("realm"), Resolver: v.Text("resolver"), ID: v.Text("userid")}
}

func loadUser(v *visit) (any, error) {
	person, err := v.cases.Users.Get(v.ctx, userInAddress(v))
	if err != nil {
		return nil, err
	}
	view, err := loadPerson(v, person, userInAddress(v), true)
	return view, err
}

func loadAccount(v *visit) (any, error) {
	person, err := v.cases.Users.Me(v.ctx)
	showFields := err == nil
	if unlessForbidden(err) != nil {
		return nil, err
	} else if err != nil {
		person = v.cases.Users.Myself()
	}
	view := &personView{Person: person}
	if person.Source != nil {
		if view, err = loadPerson(v, person, v.cases.Users.Self(), showFields); err != nil {
			return nil, err
		}
	}
	view.Tokens, err = v.cases.Tokens.List(v.ctx, access.Ref{})
	if err == nil && !v.IsAdmin() && v.May(policy.AuditLog) {
		view.Activity, _, err = v.cases.AuditLog.Page(v.ctx, admin.AuditQuery{}, 0, recentRows)
	}
	return view, unlessForbidden(err)
}

func loadPerson(v *visit, person users.Person, ref access.Ref, showFields bool) (*personView, error) {
	view := &personView{Person: person, Changeable: v.cases.Offers.ChangeableFields(v.ctx, person), Can: v.cases.Offers.On(v.ctx, person)}
	if showFields {
		view.FieldRows = fieldRows(person, view.Changeable)
	}
	var offer attributes.Offer
	var errs [4]error
	view.Custom, errs[0] = v.cases.Attributes.Get(v.ctx, ref)
	offer, errs[1] = v.cases.Attributes.Editable(v.ctx, ref)
	view.addAttributeRows(offer)
	if view.Can.Keys {
		view.Keys, errs[2] = v.cases.Keys.List(v.ctx, ref)
	}
	if view.Can.SeeGroups {
		view.Groups, errs[3] = v.cases.Groups.Of(v.ctx, ref)
	}
	for i := range errs {
		errs[i] = unlessForbidden(errs[i])
	}
	return view, errors.Join(errs[:]...)
}

// fieldRows has the usual fields first.
func fieldRows(person users.Person, changeable []string) (rows []fieldRow) {
	fields := person.Source.Schema().Fields
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(fields)), func(name string) bool { return slices.Contains(fieldOrder, name) })
	for i, name := range slices.Concat(fieldOrder, others) {
		if field, has := fields[name]; has && !field.ReadOnly {
			value := strings.Join(person.Fields[name].Strings(), "\n")
			label := append(slices.Clone(fieldLabels), others...)[i]
			rows = append(rows, fieldRow{name, label, value, field.List, field.List || strings.Contains(value, "\n"), !slices.Contains(changeable, name)})
		}
	}
	return rows
}

// CanSave reports whether any field that is shown can be changed.
func (view *personView) CanSave() bool {
	return slices.ContainsFunc(view.FieldRows, func(row fieldRow) bool { return !row.Locked })
}

func (view *personView) addAttributeRows(offer attributes.Offer) {
	keys := slices.Concat(slices.Collect(maps.Keys(view.Custom)), slices.Collect(maps.Keys(offer.Set)))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		value, isSet := view.Custom[key]
		if !isSet && strings.Contains(key, attributes.Wildcard) {
			view.OpenKeys = append(view.OpenKeys, key)
			continue
		}
		covers := func(pattern string) bool { return text.Glob(pattern, key) }
		row := attributeRow{Key: key, Values: value.Strings(), IsList: value.IsList(), CanDelete: isSet && slices.ContainsFunc(offer.Delete, covers)}
		for _, pattern := range slices.Sorted(maps.Keys(offer.Set)) {
			if covers(pattern) {
				row.CanSet, row.Choices = true, append(row.Choices, offer.Set[pattern]...)
			}
		}
		if slices.ContainsFunc(row.Choices, func(choice string) bool { return strings.Contains(choice, attributes.Wildcard) }) {
			row.Choices = nil
		}
		view.AttributeRows = append(view.AttributeRows, row)
	}
}
