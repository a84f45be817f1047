package admin

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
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

// List returns, by name, the realms that the caller's policies name.
func (r Realms) List() ([]RealmView, error) {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return nil, err
	}
	var views []RealmView
	for _, stored := range r.req.Snapshot.Stored.Realms {
		decision, err := r.req.Decide(r.req.FutureQuestion(policy.Any, access.AnybodyIn(stored.Name)))
		if err != nil {
			return nil, err
		}
		if decision.Allowed {
			views = append(views, realmView(r.req.Snapshot, stored))
		}
	}
	return views, nil
}

func realmView(current *snapshot.Snapshot, stored store.Realm) RealmView {
	view := RealmView{ID: stored.ID, Name: stored.Name, Default: stored.Default}
	for _, name := range current.Realms.Realm(stored.Name).Resolvers() {
		member, _ := current.Member(stored.Name, name)
		view.Members = append(view.Members, RealmMember{Resolver: name, Type: current.Resolvers[name].Type, Priority: member.Priority})
	}
	return view
}

// Superuser returns the realms whose users are administrators.
func (r Realms) Superuser() ([]string, error) {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return nil, err
	}
	return append([]string{}, r.req.Node.SuperuserRealms...), nil
}

// RealmEdit creates a realm or replaces its resolvers.
type RealmEdit struct {
	Name    string
	Members []RealmMember
	// MustBeNew refuses to change a realm that exists.
	MustBeNew bool
}

// Save creates a realm or replaces its resolvers. Those that do not exist are left out, and returned as failed.
func (r Realms) Save(ctx context.Context, edit RealmEdit) (added, failed []string, err error) {
	name := realm.Normalize(edit.Name)
	r.req.Audit.Realm = name
	save := func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		added, failed = []string{}, []string{}
		if err := snapshot.CheckRealmName(name); err != nil {
			return fault.Invalid.New("%v", err)
		}
		_, exists := before.Realm(name)
		if exists && edit.MustBeNew {
			return fault.Taken.New("there is a realm of that name already")
		}
		var rows []store.Member
		for _, m := range edit.Members {
			if before.Resolvers[m.Resolver] == nil {
				failed = append(failed, m.Resolver)
			} else if !slices.Contains(added, m.Resolver) {
				added = append(added, m.Resolver)
				rows = append(rows, store.Member{Resolver: m.Resolver, Priority: m.Priority})
			}
		}
		if exists && len(added) == 0 && len(failed) > 0 {
			r.req.Audit.Notef("left as it was, since none of the resolvers exists")
			return nil // A typo must not empty a realm and end its logins.
		}
		r.req.Audit.Notef("resolvers %q", added)
		if err := tx.SaveRealm(ctx, name, rows); err != nil {
			return err
		}
		if isFirst := len(before.Stored.Realms) == 0; isFirst {
			return tx.SetDefaultRealm(ctx, name)
		}
		return nil
	}
	change := applying(save)
	change.Names = mfalink.Subject{Kind: mfalink.Realm, Name: name}
	err = r.changeConfig(ctx, access.WriteResolvers, change)
	return added, failed, err
}

// RealmLosses are what the deletion of a realm may take with it.
type RealmLosses struct {
	// TokenOwners are those of the realm's tokens in a linked MFA server.
	Attributes, TokenOwners bool
}

// Delete deletes a realm and returns its id.
func (r Realms) Delete(ctx context.Context, name string, accepted RealmLosses) (int64, error) {
	name = realm.Normalize(name)
	return r.change(ctx, access.DeleteResolvers, name, accepted.TokenOwners, func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		count, err := tx.CountAttributes(ctx, name)
		if err != nil {
			return err
		}
		if count > 0 && !accepted.Attributes {
			return fault.RealmInUse.New("the realm %s has %s", name, text.Plural(count, "custom attribute")).For(fault.RealmHasAttributes)
		}
		if err := tx.DeleteRealm(ctx, name); err != nil {
			return err
		}
		left := slices.DeleteFunc(slices.Clone(before.Stored.Realms), func(other store.Realm) bool { return other.Name == name })
		if len(left) == 1 {
			return tx.SetDefaultRealm(ctx, left[0].Name)
		}
		return nil
	})
}

// SetDefault makes a realm the default, and returns its id.
func (r Realms) SetDefault(ctx context.Context, name string) (int64, error) {
	name = realm.Normalize(name)
	return r.change(ctx, access.WriteResolvers, name, false, func(ctx context.Context, tx *store.Tx, _ *snapshot.Snapshot) error {
		return tx.SetDefaultRealm(ctx, name)
	})
}

// change applies a change to a realm that must exist, and returns its id.
func (r Realms) change(ctx context.Context, op access.Operation, name string, force bool, apply snapshot.Step) (id int64, err error) {
	r.req.Audit.Realm = name
	applyIfFound := func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		stored, found := before.Realm(name)
		if !found {
			return access.NoSuchRealm(name)
		}
		id = stored.ID
		return apply(ctx, tx, before)
	}
	change := applying(applyIfFound)
	change.Force = force
	err = r.changeConfig(ctx, op, change)
	return id, err
}

// ClearDefault leaves no realm the default. It returns the id of the one that was, or 0.
func (r Realms) ClearDefault(ctx context.Context) (id int64, err error) {
	clearDefault := func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		stored, _ := before.Realm(before.Realms.Default())
		id = stored.ID
		r.req.Audit.Realm = stored.Name
		return tx.SetDefaultRealm(ctx, "")
	}
	err = r.changeConfig(ctx, access.DeleteResolvers, applying(clearDefault))
	return id, err
}
