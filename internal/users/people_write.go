package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// PersonEdit changes a person, whole or not at all. Each part needs its own action, as it would alone.
type PersonEdit struct {
	// Name renames, unless it is empty.
	Name string
	// Values are by ProfileKeys. Each goes to the store if that has such a field, and else to the profile.
	Values                map[string]string
	Password, OldPassword string
	// Attributes and Roles, unless nil, replace all that the person has.
	Attributes []attributes.Attribute
	Roles      []string
	// UniqueEmail refuses an address that another user of the realm has.
	UniqueEmail bool
}

func (e PersonEdit) editsUser() bool { return e.Name != "" || e.Password != "" || len(e.Values) > 0 }

// split divides the values between a store's fields and the profile.
func (e PersonEdit) split(source *realm.Source) (resolver.Fields, map[string]string) {
	fields, profile := resolver.Fields{}, map[string]string{}
	for key, value := range e.Values {
		if _, isField := source.Schema().Fields[key]; isField {
			fields[key] = resolver.Text(value)
		} else {
			profile[key] = value
		}
	}
	return fields, profile
}

// echoesDisplayName reports whether the edit sends back the display name with all that it is made of.
// Stored, a name that was only derived would stop following the store.
func (e PersonEdit) echoesDisplayName(before Person) bool {
	keeps := func(key string) bool {
		value, sent := e.Values[key]
		return !sent || value == before.Value(key)
	}
	return e.Values["displayname"] == before.DisplayName() && keeps("givenname") && keeps("surname") && (e.Name == "" || e.Name == before.Name)
}

// CreatePerson adds a user to a realm's first editable resolver.
func (r Users) CreatePerson(ctx context.Context, realmName string, edit PersonEdit) (Person, error) {
	realmName = cmp.Or(realmName, r.req.Snapshot.Realms.Default())
	if err := cmp.Or(r.req.Caller.RequireAdmin(), r.req.Require(access.CreateUser, access.Subject{Realm: realmName, Resolver: policy.Any, User: policy.Any})); err != nil {
		return Person{}, err
	}
	home := r.req.Snapshot.Realms.Realm(realmName)
	if home == nil {
		return Person{}, access.NoSuchRealm(realmName)
	}
	first := slices.IndexFunc(home.Sources(), (*realm.Source).Editable)
	if first < 0 {
		return Person{}, fault.ReadOnly.New("the realm %s has no editable resolver", realmName)
	}
	fields, profile := edit.split(home.Sources()[first])
	draft, err := r.draftUser(access.Ref{Name: edit.Name, Realm: realmName, Resolver: home.Resolvers()[first]}, fieldsOf(fields))
	if err != nil {
		return Person{}, err
	}
	extras, err := r.planExtras(ctx, Person{Record: Record{User: draft.User, Realm: realmName}}, profile, edit)
	if err == nil {
		err = checkUnique(ctx, home, realm.User{}, edit)
	}
	if err != nil {
		return Person{}, err
	}
	created, err := r.createUser(ctx, draft, edit.Password, extras)
	if err != nil {
		return Person{}, err
	}
	return r.afterWrite(ctx, access.Target{User: created, Realm: realmName})
}

// UpdatePerson changes a user of any resolver. One that is read-only refuses only changes to its own fields.
func (r Users) UpdatePerson(ctx context.Context, ref access.Ref, edit PersonEdit) (Person, error) {
	n := access.ReplaceAttributes
	switch {
	case edit.editsUser() || edit.Roles == nil && edit.Attributes == nil:
		n = access.UpdateUser.InRealm()
	case edit.Roles != nil:
		n = access.ChangeRoles
	}
	found, err := r.req.Locate(ctx, ref, n)
	if err != nil {
		return Person{}, err
	}
	before, err := r.personOf(ctx, found)
	if err != nil {
		return Person{}, err
	}
	fields, profile := edit.split(found.Source)
	if edit.echoesDisplayName(before) {
		delete(profile, "displayname")
	}
	extras, err := r.planExtras(ctx, before, profile, edit)
	if err == nil {
		err = checkUnique(ctx, r.req.Snapshot.Realms.Realm(found.Realm), found.User, edit)
	}
	if err != nil {
		return Person{}, err
	}
	change := UserEdit{Ref: access.Ref{ID: found.ID, Name: edit.Name}, Fields: fieldsOf(fields), Password: edit.Password, OldPassword: edit.OldPassword}
	if !r.req.Caller.IsAdmin() && edit.Name != "" && edit.Name != found.Name {
		return Person{}, fault.Forbidden.New("your login name is not yours to change")
	}
	if found.User, err = r.updateUser(ctx, found, change, extras); err != nil {
		return Person{}, err
	}
	return r.afterWrite(ctx, found)
}

// afterWrite returns a person to somebody who has changed them: whole if they may list them, and else
// only who it is.
func (r Users) afterWrite(ctx context.Context, written access.Target) (Person, error) {
	person, err := r.personOf(ctx, written)
	if mayList, _ := r.req.Allows(access.ListUsers, r.req.About(ctx, written.Realm, written.User)); !mayList {
		person.Fields, person.Custom, person.Profile, person.Roles = nil, nil, nil, nil
	}
	return person, err
}

// checkUnique looks through the whole realm, since these APIs know nothing of resolvers.
func checkUnique(ctx context.Context, home *realm.Realm, self realm.User, edit PersonEdit) error {
	isOther := func(source *realm.Source, user resolver.User) bool {
		return source != self.Source || user.ID != self.ID
	}
	if edit.Name != "" && edit.Name != self.Name {
		holder, err := home.Find(ctx, edit.Name, realm.Fresh)
		if errors.Is(err, resolver.ErrAmbiguous) || err == nil && isOther(holder.Source, holder.User) {
			return fault.Taken.New("the name %q has already been taken", edit.Name)
		} else if err != nil && !errors.Is(err, resolver.ErrNotFound) {
			return err
		}
	}
	email := edit.Values["email"]
	if !edit.UniqueEmail || email == "" || strings.EqualFold(email, self.Fields["email"].String()) {
		return nil
	}
	for _, source := range home.Sources() {
		if _, has := source.Schema().Fields["email"]; !has {
			continue
		}
		result := realm.Collect(ctx, []realm.Search{{Source: source, Match: map[string]string{"email": email}}})[0]
		if result.Err != nil {
			return result.Err
		}
		if slices.ContainsFunc(result.Users, func(user resolver.User) bool {
			return isOther(source, user) && strings.EqualFold(user.Fields["email"].String(), email)
		}) {
			return fault.Taken.New("the email address has already been taken")
		}
	}
	return nil
}

// extras are checked changes to what the service keeps about a user. They commit with the audit row.
type extras struct {
	realm   string
	profile map[string]string
	set     []attributes.Attribute
	deleted []string
	roles   []string // nil if they stay
}

func (e *extras) apply(ctx context.Context, tx *store.Tx, who store.Identity) error {
	if e == nil {
		return nil
	}
	var err error
	if len(e.profile) > 0 {
		err = tx.EditProfile(ctx, who, e.profile)
	}
	if err == nil && e.roles != nil {
		err = tx.SetRoles(ctx, e.realm, who, e.roles)
	}
	owner := attributes.Owner{Realm: e.realm, Resolver: who.Resolver, UserID: who.UserID}
	for _, key := range e.deleted {
		if err == nil {
			_, err = tx.DeleteAttribute(ctx, owner, key)
		}
	}
	for _, attribute := range e.set {
		if err == nil {
			_, err = setAttribute(ctx, tx, owner, attribute)
		}
	}
	return err
}
