package account

import (
	"context"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// RealmView is a realm with its resolvers, in the order in which they are asked.
type RealmView struct {
	ID      int64
	Name    string
	Default bool
	Members []RealmMember
}

// RealmMember is a resolver in a realm. Priority 0 is none.
type RealmMember struct {
	Resolver, Type string
	Priority       int
}

// Realms returns, by name, the realms that the caller's policies name.
func (r *Request) Realms() ([]RealmView, error) {
	if err := r.RequireAdmin(); err != nil {
		return nil, err
	}
	var views []RealmView
	for _, stored := range r.snap.Stored.Realms {
		about := subject{realm: stored.Name, resolver: policy.Any, user: policy.Any}
		if named, err := r.allows(r.foresee(policy.Definition{Name: policy.Any}, about)); err != nil {
			return nil, err
		} else if !named {
			continue
		}
		view := RealmView{ID: stored.ID, Name: stored.Name, Default: stored.Default}
		for _, name := range r.snap.Realms.Realm(stored.Name).Resolvers() {
			member, _ := r.snap.Member(stored.Name, name)
			view.Members = append(view.Members, RealmMember{name, r.snap.Resolvers[name].Type, member.Priority})
		}
		views = append(views, view)
	}
	return views, nil
}

// SuperuserRealms returns the realms whose users are administrators.
func (r *Request) SuperuserRealms() ([]string, error) {
	return append([]string{}, r.svc.options.SuperuserRealms...), r.RequireAdmin()
}

// SaveRealm creates a realm or replaces its resolvers. Those that do not exist are left out and returned.
func (r *Request) SaveRealm(ctx context.Context, name string, members []RealmMember) (added, failed []string, err error) {
	name = realm.Normalize(name)
	r.entry.Realm = name
	if err := r.requireGlobal(policy.ResolverWrite); err != nil {
		return nil, nil, err
	}
	if err := config.CheckRealmName(name); err != nil {
		return nil, nil, fault.Invalid.New("%v", err)
	}
	added, failed = []string{}, []string{}
	err = r.changeConfig(ctx, func(ctx context.Context, tx *store.Tx, before *config.Snapshot) error {
		var rows []store.Member
		for _, m := range members {
			if before.Resolvers[m.Resolver] == nil {
				failed = append(failed, m.Resolver)
			} else if !slices.Contains(added, m.Resolver) {
				added, rows = append(added, m.Resolver), append(rows, store.Member{Resolver: m.Resolver, Priority: m.Priority})
			}
		}
		if _, exists := before.Realm(name); exists && len(added) == 0 && len(failed) > 0 {
			r.note("left as it was, since none of the resolvers exists")
			return nil // A typo must not empty a realm and end its logins.
		}
		r.note(fmt.Sprintf("resolvers %q", added))
		if err := tx.SaveRealm(ctx, name, rows); err != nil || len(before.Stored.Realms) > 0 {
			return err
		}
		return tx.SetDefaultRealm(ctx, name)
	})
	return added, failed, err
}

// DeleteRealm deletes a realm and returns its id. Its custom attributes go only if that is asked for.
func (r *Request) DeleteRealm(ctx context.Context, name string, withAttributes bool) (int64, error) {
	return r.changeRealm(ctx, policy.ResolverDelete, name, func(ctx context.Context, tx *store.Tx, all []store.Realm, name string) error {
		if count, err := tx.CountAttributes(ctx, name); err != nil {
			return err
		} else if count > 0 && !withAttributes {
			return fault.RealmInUse.New("the realm %s has %s; send delete_custom_attributes=1 to delete them with it",
				name, plural(count, "custom attribute"))
		}
		if err := tx.DeleteRealm(ctx, name); err != nil {
			return err
		}
		if left := slices.DeleteFunc(slices.Clone(all), func(other store.Realm) bool { return other.Name == name }); len(left) == 1 {
			return tx.SetDefaultRealm(ctx, left[0].Name)
		}
		return nil
	})
}

// SetDefaultRealm makes a realm the default, and returns its id.
func (r *Request) SetDefaultRealm(ctx context.Context, name string) (int64, error) {
	return r.changeRealm(ctx, policy.ResolverWrite, name, func(ctx context.Context, tx *store.Tx, _ []store.Realm, name string) error {
		return tx.SetDefaultRealm(ctx, name)
	})
}

func (r *Request) changeRealm(ctx context.Context, action, name string, change func(context.Context, *store.Tx, []store.Realm, string) error) (id int64, err error) {
	name = realm.Normalize(name)
	r.entry.Realm = name
	if err := r.requireGlobal(action); err != nil {
		return 0, err
	}
	err = r.changeConfig(ctx, func(ctx context.Context, tx *store.Tx, before *config.Snapshot) error {
		stored, found := before.Realm(name)
		if !found {
			return noSuchRealm(name)
		}
		id = stored.ID
		return change(ctx, tx, before.Stored.Realms, name)
	})
	return id, err
}

// ClearDefaultRealm leaves no realm the default. It returns the id of the one that was, or 0.
func (r *Request) ClearDefaultRealm(ctx context.Context) (id int64, err error) {
	if err := r.requireGlobal(policy.ResolverDelete); err != nil {
		return 0, err
	}
	err = r.changeConfig(ctx, func(ctx context.Context, tx *store.Tx, before *config.Snapshot) error {
		stored, _ := before.Realm(before.Realms.Default())
		id, r.entry.Realm = stored.ID, stored.Name
		return tx.SetDefaultRealm(ctx, "")
	})
	return id, err
}
