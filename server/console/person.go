package console

import (
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/admin"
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
	// IsWhole says that the caller may see the person's fields. Status is nil without that.
	IsWhole  bool
	Status   *statusCard
	Keys     []users.SSHKey
	Tokens   []login.APIToken
	Activity []auditLine
}

type attributeRow struct {
	Key    string
	Values []string
	// Choices is nil where any text is allowed.
	Choices                   []string
	IsList, CanSet, CanDelete bool
}

var accountPage = page{
	path: "account", template: "account.html", section: "account", translated: true, load: loadAccount,
	actions: about(func(v *visit) access.Ref { return v.cases.Users.Self() }, commonActions, personActions{"token": makeToken}),
}

var userPage = page{
	path: "user", template: "user.html", section: "users", forAdmins: true, load: loadUser,
	actions: about(userInAddress, commonActions, personActions{
		"reset": resetPassword, "unlock": unlockUser, "disable": disableUser, "enable": enableUser, "expiry": setExpiry, "link": makeResetLink,
		"roles": setRoles, "join": joinGroup, "leave": leaveGroup, "delete": deleteUser,
	}),
}

// userInAddress goes by the id. Only a page that was opened by name has a login instead.
func userInAddress(v *visit) access.Ref {
	return access.Ref{Realm: v.Text("realm"), Resolver: v.Text("resolver"), ID: v.Text("userid"), Login: v.Query("login")}
}

func loadUser(v *visit) (any, error) {
	v.subject = v.Query("login")
	person, isWhole, err := v.cases.Users.Reach(v.ctx, userInAddress(v))
	if err != nil {
		return nil, err
	}
	v.subject = person.Name + "@" + person.Realm
	v.here.RawQuery = v.queryWith("realm", person.Realm, "resolver", person.Source.Name(), "userid", person.ID, "login", "")
	view, err := loadPerson(v, person, refOf(person), isWhole)
	if err == nil && isWhole {
		view.Status, err = loadStatus(v, person)
	}
	return view, err
}

func loadAccount(v *visit) (any, error) {
	person, err := v.cases.Users.Me(v.ctx)
	isWhole := err == nil
	if unlessForbidden(err) != nil {
		return nil, err
	} else if err != nil {
		person = v.cases.Users.Myself()
	}
	view := &personView{Person: person}
	if person.Source != nil {
		if view, err = loadPerson(v, person, v.cases.Users.Self(), isWhole); err != nil {
			return nil, err
		}
	}
	view.Tokens, err = v.cases.Tokens.List(v.ctx, access.Ref{})
	if err == nil && !v.IsAdmin() && v.May(policy.AuditLog) {
		var activity admin.AuditPage
		activity, err = v.cases.AuditLog.Page(v.ctx, admin.AuditQuery{}, 0, recentRows)
		view.Activity = auditLines(activity.Rows)
	}
	return view, unlessForbidden(err)
}

// loadPerson leaves out each part that the caller may not see.
func loadPerson(v *visit, person users.Person, ref access.Ref, isWhole bool) (view *personView, err error) {
	view = &personView{Person: person, Changeable: v.cases.Offers.ChangeableFields(v.ctx, person), Can: v.cases.Offers.On(v.ctx, person)}
	view.IsWhole = isWhole
	view.FieldRows = view.fieldRows(v.IsAdmin())
	if err := view.loadAttributes(v, ref); unlessForbidden(err) != nil {
		return nil, err
	}
	if view.Can.Keys {
		if view.Keys, err = v.cases.Keys.List(v.ctx, ref); unlessForbidden(err) != nil {
			return nil, err
		}
	}
	if view.Can.SeeGroups {
		if view.Groups, err = v.cases.Groups.Of(v.ctx, ref); unlessForbidden(err) != nil {
			return nil, err
		}
	}
	return view, nil
}

// loadAttributes makes a row for each attribute that is set or offered by name.
func (view *personView) loadAttributes(v *visit, ref access.Ref) (err error) {
	if view.Custom, err = v.cases.Attributes.Get(v.ctx, ref); err != nil {
		return err
	}
	offer, err := v.cases.Attributes.Editable(v.ctx, ref)
	if unlessForbidden(err) != nil {
		return err
	}
	keys := slices.Concat(slices.Collect(maps.Keys(view.Custom)), slices.Collect(maps.Keys(offer.Set)))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		value, isSet := view.Custom[key]
		if !isSet && hasWildcard(key) {
			view.OpenKeys = append(view.OpenKeys, key)
			continue
		}
		canSet, canDelete := v.cases.Offers.OnAttribute(v.ctx, view.Person, key)
		view.AttributeRows = append(view.AttributeRows, attributeRow{
			Key: key, Values: value.Strings(), IsList: value.IsList(), Choices: choicesFor(offer, key), CanSet: canSet, CanDelete: isSet && canDelete,
		})
	}
	return nil
}

func hasWildcard(word string) bool { return strings.Contains(word, attributes.Wildcard) }

// choicesFor returns nil where any text is allowed.
func choicesFor(offer attributes.Offer, key string) (choices []string) {
	for _, pattern := range slices.Sorted(maps.Keys(offer.Set)) {
		if text.Glob(pattern, key) {
			choices = append(choices, offer.Set[pattern]...)
		}
	}
	if slices.ContainsFunc(choices, hasWildcard) {
		return nil
	}
	return choices
}
