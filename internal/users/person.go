package users

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Person is a user with their permanent ids and their profile. A local administrator has no Source.
type Person struct {
	Record
	store.Person
	// Roles are set for a single person, and Groups where they were asked for.
	Roles  []string
	Groups []Group
	// unseen has the fields that the caller may not see, for the policies' conditions.
	unseen realm.User
}

// Value returns a custom attribute, a field of the store, or else what the profile has.
func (p Person) Value(key string) string {
	if p.Source == nil || !access.HasField(p.Source, key) {
		return p.Profile[key]
	}
	if shadow, found := p.Custom[key]; found {
		return shadow.String()
	}
	return p.Fields[key].String()
}

// DisplayName is the one that was set, else the given name and the surname, else the login.
func (p Person) DisplayName() string {
	return cmp.Or(p.Value("displayname"), strings.TrimSpace(p.Value("givenname")+" "+p.Value("surname")), p.Name)
}

// IsActive reports whether the account's state lets the person in.
func (p Person) IsActive() bool { return !access.IsBarred(p.State) && p.State != resolver.Locked }

func (p Person) target() access.Target {
	if p.unseen.Source != nil {
		return access.Target{User: p.unseen, Realm: p.Realm}
	}
	return access.Target{User: p.User, Realm: p.Realm}
}

// Get returns one user.
func (u Users) Get(ctx context.Context, ref access.Ref) (Person, error) {
	target, err := u.req.Locate(ctx, ref, access.ListUsers)
	if err != nil {
		return Person{}, err
	}
	return u.personOf(ctx, target)
}

// workOnUsers is what an administrator can do to a user without seeing them.
var workOnUsers = []access.Operation{
	access.UpdateUser, access.SwitchUser, access.DeleteUser, access.ReadAttributes, access.ChangeGroups, access.ChangeRoles, access.ChangeKeys,
}

// Reach is Get, but tells only who a user is to an administrator who may work on them and not see them.
func (u Users) Reach(ctx context.Context, ref access.Ref) (p Person, isWhole bool, err error) {
	trail := u.req.Audit
	defer func() {
		if err == nil { // What follows says which policies it needed.
			u.req.Audit = trail
		}
	}()
	p, refusal := u.Get(ctx, ref)
	if !fault.Is(refusal, fault.Forbidden) {
		return p, refusal == nil, refusal
	}
	for _, op := range workOnUsers {
		if target, err := u.req.Locate(ctx, ref, op); !fault.Is(err, fault.Forbidden) {
			return Person{Record: Record{User: target.User, Realm: target.Realm}, unseen: target.User}.withoutDetails(), false, err
		}
	}
	return Person{}, false, refusal
}

// Me returns the caller. An administrator needs no policy to learn who they are.
func (u Users) Me(ctx context.Context) (Person, error) {
	caller := u.req.Caller
	if !caller.IsAdmin() {
		return u.Get(ctx, access.Ref{})
	}
	me := u.Myself()
	if !caller.IsLocalAdmin() {
		return u.personOf(ctx, me.target())
	}
	rows, err := u.permanentIDs(ctx, "", []string{caller.Name})
	me.Person = rows[caller.Name]
	return me, err
}

// Myself returns who the caller is, without anything that the service keeps about them.
func (u Users) Myself() Person {
	self := Person{Record: Record{User: u.req.Caller.User, Realm: u.req.Caller.Realm}}
	self.Name = u.req.Caller.Name
	return self
}

// withoutDetails leaves only who the person is, for a caller who lacks userlist on them.
func (p Person) withoutDetails() Person {
	p.User.User = resolver.User{ID: p.ID, Name: p.Name}
	p.Custom, p.Profile, p.Roles = nil, nil, nil
	return p
}

// personOf gives the user their permanent ids, if they have none yet.
func (r request) personOf(ctx context.Context, target access.Target) (Person, error) {
	person, err := r.storedPerson(ctx, target)
	if err != nil || person.Number != 0 {
		return person, err
	}
	rows, err := r.permanentIDs(ctx, target.Source.Name(), []string{target.ID})
	person.Person = rows[target.ID]
	return person, err
}

// storedPerson reads what the service keeps about a user, and writes nothing.
func (r request) storedPerson(ctx context.Context, target access.Target) (Person, error) {
	custom, err := r.attributesOf(ctx, target)
	if err != nil {
		return Person{}, err
	}
	rows, err := r.db.People(ctx, target.Source.Name(), target.ID)
	if err != nil {
		return Person{}, err
	}
	roles, err := r.req.Kept().Roles(ctx, target.Realm, target.Source.Name(), target.ID)
	if err != nil {
		return Person{}, err
	}
	marks, err := r.req.ListedMarksOf(ctx, target.User)
	record := Record{User: target.User, Realm: target.Realm, Custom: custom}
	record.State = access.StateOf(target.State, marks)
	return Person{Record: record, Person: rows[target.ID], Roles: roles[target.ID]}, err
}

// permanentIDs returns users' rows by id, and makes those that are missing.
func (r request) permanentIDs(ctx context.Context, resolverName string, ids []string) (map[string]store.Person, error) {
	rows, err := r.db.People(ctx, resolverName, ids...)
	if err != nil {
		return nil, err
	}
	missing := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return rows[id].Number != 0 })
	if len(missing) == 0 {
		return rows, nil
	}
	err = r.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.AddPeople(ctx, resolverName, missing...) })
	if err != nil {
		return nil, err
	}
	return r.db.People(ctx, resolverName, ids...)
}

// AreAdministrators reports whether the users of a realm, or for "" of the default one, are administrators.
func (u Users) AreAdministrators(realmName string) bool {
	return u.req.Node.IsSuperuserRealm(cmp.Or(realmName, u.req.Snapshot.Realms.Default()))
}
