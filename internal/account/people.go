package account

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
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
}

// Value returns a custom attribute, a field of the store, or else what the profile has.
func (p Person) Value(key string) string {
	if p.Source != nil {
		if _, isField := p.Source.Schema().Fields[key]; isField {
			if shadow, found := p.Custom[key]; found {
				return shadow.String()
			}
			return p.Fields[key].String()
		}
	}
	return p.Profile[key]
}

// DisplayName is the one that was set, else the given name and the surname, else the login.
func (p Person) DisplayName() string {
	return cmp.Or(p.Value("displayname"), strings.TrimSpace(p.Value("givenname")+" "+p.Value("surname")), p.Name)
}

// IsActive reports whether the store lets the person in.
func (p Person) IsActive() bool { return !isBarred(p.State) && p.State != resolver.Locked }

// Handle is how the other APIs name a user: by one of the permanent ids, or else by name.
type Handle struct {
	Number     int64
	UUID, Name string
}

// Refer turns a handle into a reference to a realm's user. An ordinary user may name only themself,
// since these APIs would not expect the answer to be about somebody else.
func (r *Request) Refer(ctx context.Context, realmName string, handle Handle) (UserRef, error) {
	ref := UserRef{Realm: cmp.Or(realmName, r.snap.Realms.Default()), Name: handle.Name, key: cmp.Or(handle.UUID, handle.Name)}
	if handle.Number != 0 || handle.UUID != "" {
		known, err := r.svc.db.PersonByKey(ctx, handle.Number, handle.UUID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return ref, err
		}
		if r.snap.Realms.Source(known.Owner.Resolver) != nil {
			ref.Name, ref.Resolver, ref.ID = "", known.Owner.Resolver, known.Owner.UserID
		}
	}
	ref.byHandle = true
	if !r.IsAdmin() && !r.IsSelf(ref) {
		return ref, fault.Forbidden.New("a user can name only themself")
	}
	return ref, nil
}

// IsSelf reports whether a reference from Refer is to the caller.
func (r *Request) IsSelf(ref UserRef) bool {
	if ref.ID != "" {
		return r.caller.Owner == store.Identity{Resolver: ref.Resolver, UserID: ref.ID}
	}
	return r.caller.Realm != "" && ref.Realm == r.caller.Realm && strings.EqualFold(ref.Name, r.caller.Name)
}

// Self refers to the caller. For a local administrator it refers to nobody.
func (r *Request) Self() UserRef {
	if r.caller.User.Source == nil {
		return UserRef{byHandle: true}
	}
	return UserRef{Realm: r.caller.Realm, Resolver: r.caller.Owner.Resolver, ID: r.caller.Owner.UserID, byHandle: true}
}

// Myself returns who the caller is, without anything that a policy guards.
func (r *Request) Myself() Person {
	self := Person{Record: Record{User: r.caller.User, Realm: r.caller.Realm}}
	self.Name = r.caller.Name
	return self
}

// Me returns the caller. An administrator needs no policy to learn who they are.
func (r *Request) Me(ctx context.Context) (Person, error) {
	switch {
	case !r.IsAdmin():
		return r.Person(ctx, UserRef{})
	case r.caller.User.Source != nil:
		return r.personOf(ctx, target{r.caller.User, r.caller.Realm})
	}
	kept, err := r.permanent(ctx, "", []string{r.caller.Name})
	return Person{Record: Record{User: realm.User{User: resolver.User{Name: r.caller.Name}}}, Person: kept[r.caller.Name]}, err
}

// Person returns one user.
func (r *Request) Person(ctx context.Context, ref UserRef) (Person, error) {
	target, err := r.locate(ctx, ref, need{actions: []string{policy.UserList}, inRealm: true})
	if err != nil {
		return Person{}, err
	}
	return r.personOf(ctx, target)
}

func (r *Request) personOf(ctx context.Context, target target) (Person, error) {
	custom, err := r.attributesOf(ctx, target)
	if err != nil {
		return Person{}, err
	}
	kept, keptErr := r.permanent(ctx, target.Source.Name(), []string{target.ID})
	roles, rolesErr := r.svc.db.Roles(ctx, target.realm, target.Source.Name(), target.ID)
	return Person{Record: Record{target.User, target.realm, custom}, Person: kept[target.ID], Roles: roles[target.ID]}, errors.Join(keptErr, rolesErr)
}

// permanent returns users' rows by id, and makes those that are missing.
func (r *Request) permanent(ctx context.Context, resolverName string, ids []string) (map[string]store.Person, error) {
	kept, err := r.svc.db.People(ctx, resolverName, ids...)
	missing := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return kept[id].Number != 0 })
	if err != nil || len(missing) == 0 {
		return kept, err
	}
	if err := r.svc.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.AddPeople(ctx, resolverName, missing...) }); err != nil {
		return nil, err
	}
	return r.svc.db.People(ctx, resolverName, ids...)
}

// RealmQuery returns the query for all users of a realm, or for "" of the default one.
func (r *Request) RealmQuery(realmName string) (UserQuery, error) {
	if realmName = cmp.Or(realmName, r.snap.Realms.Default()); realmName == "" {
		return UserQuery{}, cmp.Or(r.require(policy.UserList, anybody), error(errNoRealm))
	}
	return UserQuery{Realms: []string{realmName}}, nil
}

// People returns one page of a list, and the next one's cursor. It is for APIs that cannot say that a
// list is incomplete, so a resolver that fails or is cut off is an error.
func (r *Request) People(ctx context.Context, query UserQuery) (people []Person, next string, err error) {
	query.Limit = cmp.Or(query.Limit, MaxPageSize)
	list, err := r.ListUsers(ctx, query)
	switch {
	case err != nil:
		return nil, "", err
	case len(list.Failed) > 0:
		return nil, "", fault.Unavailable.New("the resolver %s is unavailable: %s", list.Failed[0].Resolver, list.Failed[0].Message)
	case len(list.Truncated) > 0:
		return nil, "", fault.ConfigRefused.New("the server of the resolver %s cuts its lists off; raise its size limit", list.Truncated[0])
	}
	for records := list.Records; len(records) > 0; {
		count := slices.IndexFunc(records, func(other Record) bool { return other.Source != records[0].Source })
		if count < 0 {
			count = len(records)
		}
		if people, err = r.appendPeople(ctx, people, records[:count], query.WithGroups); err != nil {
			return nil, "", err
		}
		records = records[count:]
	}
	return people, list.Next, nil
}

// appendPeople takes records of one resolver in one realm.
func (r *Request) appendPeople(ctx context.Context, people []Person, records []Record, withGroups bool) ([]Person, error) {
	realmName, resolverName, ids := records[0].Realm, records[0].Source.Name(), make([]string, len(records))
	for i, record := range records {
		ids[i] = record.ID
	}
	kept, err := r.permanent(ctx, resolverName, ids)
	var groups map[string][]Group
	if err == nil && withGroups {
		about := subject{realm: realmName, resolver: resolverName}
		if len(records) == 1 {
			about = r.about(ctx, realmName, records[0].User)
		}
		if err = r.require(policy.GroupList, about); err == nil {
			groups, err = r.svc.db.GroupsOf(ctx, realmName, resolverName, ids...)
		}
	}
	for _, record := range records {
		people = append(people, Person{Record: record, Person: kept[record.ID], Groups: groups[record.ID]})
	}
	return people, err
}

// EachPerson streams a whole list, holding one page at a time. An error ends it.
func (r *Request) EachPerson(ctx context.Context, query UserQuery) iter.Seq2[Person, error] {
	return func(yield func(Person, error) bool) {
		for {
			people, next, err := r.People(ctx, query)
			if err != nil {
				yield(Person{}, err)
				return
			}
			for _, person := range people {
				if !yield(person, nil) {
					return
				}
			}
			if query.Cursor = next; next == "" {
				return
			}
		}
	}
}
