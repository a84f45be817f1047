package access

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Subject is whom a question to the policies is about. Each name may be policy.Any, which asks whether
// there is somebody who fits, or "", which asks about all at once.
type Subject struct {
	Realm, Resolver, User string

	info  func(key string) (resolver.Value, bool, error)
	links policy.Links
}

// Anybody asks whether there is anybody at all for whom something is allowed.
func Anybody() Subject { return AnybodyIn(policy.Any) }

// AnybodyIn is Anybody within one realm.
func AnybodyIn(realmName string) Subject {
	return Subject{Realm: realmName, Resolver: policy.Any, User: policy.Any}
}

// wholeService is the subject of the global actions: all users of all realms at once.
var wholeService = Subject{}

// About describes a user of a realm to the policies.
func (r *Request) About(ctx context.Context, realmName string, user realm.User) Subject {
	return r.StoredData(ctx, realmName, user.Source, user.ID).Subject(user)
}

// Self is the caller as a subject.
func (r *Request) Self(ctx context.Context) Subject {
	if r.Caller.IsLocalAdmin() {
		return Subject{User: r.Caller.Name}
	}
	return r.About(ctx, r.Caller.Realm, r.Caller.User)
}

// Reach is whom the caller could act on at most: anybody for an administrator, and else themself.
func (r *Request) Reach(ctx context.Context) Subject {
	if r.Caller.IsAdmin() {
		return Anybody()
	}
	return r.Self(ctx)
}

// StoredData is what the service keeps about some users of one resolver in one realm, by user id. Each
// part is read when a policy first asks for it, and for all the users together.
type StoredData struct {
	// ctx is kept because the policies, which ask for the parts, know none.
	ctx             context.Context
	kept            store.Kept
	realm, resolver string
	ids             []string
	// pending, unless nil, is a change that the users are described as having had.
	pending *Change

	attributes lazy[map[string]resolver.Fields]
	links      lazy[map[string][]string]
	marks      lazy[map[string]store.Marks]
}

// lazy is a value that is read at most once. Unlike sync.OnceValues it allocates nothing, and most are never read.
type lazy[T any] struct {
	once  sync.Once
	value T
	err   error
}

func (l *lazy[T]) get(read func() (T, error)) (T, error) {
	l.once.Do(func() { l.value, l.err = read() })
	return l.value, l.err
}

// StoredData reads nothing yet.
func (r *Request) StoredData(ctx context.Context, realmName string, source *realm.Source, ids ...string) *StoredData {
	return &StoredData{ctx: ctx, kept: r.Kept(), realm: realmName, resolver: source.Name(), ids: ids}
}

func (d *StoredData) readAttributes() (map[string]resolver.Fields, error) {
	return d.kept.Attributes(d.ctx, d.realm, d.resolver, d.ids...)
}

func (d *StoredData) readMarks() (map[string]store.Marks, error) {
	return d.kept.Marks(d.ctx, d.resolver, d.ids...)
}

// readLinks returns users' groups and roles as policies spell them.
func (d *StoredData) readLinks() (map[string][]string, error) {
	groups, err := d.kept.GroupsOf(d.ctx, d.realm, d.resolver, d.ids...)
	if err != nil {
		return nil, err
	}
	roles, err := d.kept.Roles(d.ctx, d.realm, d.resolver, d.ids...)
	if err != nil {
		return nil, err
	}
	links := map[string][]string{}
	for _, id := range d.ids {
		for _, group := range groups[id] {
			links[id] = append(links[id], policy.GroupLink(group.Name))
		}
		for _, role := range roles[id] {
			links[id] = append(links[id], policy.RoleLink(role))
		}
	}
	return links, nil
}

// Subject describes one of the users to the policies.
func (d *StoredData) Subject(user realm.User) Subject {
	about := Subject{Realm: d.realm, Resolver: user.Source.Name(), User: user.Name}
	about.info = func(key string) (resolver.Value, bool, error) {
		// A field of the store is never read from a custom attribute, not even while it is empty.
		if HasField(user.Source, key) {
			value, found := user.Get(key)
			return value, found, nil
		}
		if key == FieldState {
			byUser, err := d.marks.get(d.readMarks)
			return resolver.Text(string(cmp.Or(StateOf(user.State, byUser[user.ID]), resolver.Active))), true, err
		}
		byUser, err := d.attributes.get(d.readAttributes)
		custom := byUser[user.ID]
		if d.pending != nil {
			custom = d.pending.attributesAfter(custom)
		}
		value, found := custom[key]
		return value, found, err
	}
	about.links = func() ([]string, error) {
		byUser, err := d.links.get(d.readLinks)
		if d.pending != nil {
			return d.pending.linksAfter(byUser[user.ID]), err
		}
		return byUser[user.ID], err
	}
	return about
}

// HasField reports whether a store's users have a field. All have a name and an id.
func HasField(source *realm.Source, name string) bool {
	_, found := source.Schema().Fields[name]
	return found || name == resolver.FieldName || name == resolver.FieldID
}

// ErrNoRecord says that a policy reads something about a user who no longer exists, or never did.
var ErrNoRecord = errors.New("nothing is known about this user but their name")

// AboutEntry describes the user of an audit row. They are looked up only if a policy reads more than their
// name, and the policy then fails with ErrNoRecord unless they exist.
func (r *Request) AboutEntry(ctx context.Context, entry audit.Entry) Subject {
	about := Subject{Realm: entry.Realm, Resolver: entry.Resolver, User: entry.User}
	whole := sync.OnceValues(func() (Subject, error) {
		user, err := r.userOfEntry(ctx, entry)
		if NamesNobody(err) {
			return Subject{}, ErrNoRecord
		}
		if err != nil {
			return Subject{}, err
		}
		return r.About(ctx, entry.Realm, user), nil
	})
	about.info = func(key string) (resolver.Value, bool, error) {
		found, err := whole()
		if err != nil {
			return resolver.Value{}, false, err
		}
		return found.info(key)
	}
	about.links = func() ([]string, error) {
		found, err := whole()
		if err != nil {
			return nil, err
		}
		return found.links()
	}
	return about
}

// userOfEntry goes by the id alone, since the name may have passed to somebody else. A row loses the id
// when its user is deleted.
func (r *Request) userOfEntry(ctx context.Context, entry audit.Entry) (realm.User, error) {
	source := r.Snapshot.Realms.Source(entry.Resolver)
	if source == nil || entry.UserID == "" {
		return realm.User{}, resolver.ErrNotFound
	}
	return source.ByID(ctx, entry.UserID)
}
