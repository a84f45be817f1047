package admin

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/rekey"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// ResolverView is a resolver without its secrets.
type ResolverView struct {
	Name     string            `json:"resolvername"`
	Type     string            `json:"type"`
	Settings resolver.Settings `json:"data"`
	Censored []string          `json:"censor_keys"`
	Editable bool              `json:"-"`
}

// ResolverEdit changes a resolver. A type or a setting that is not given stays as it is.
type ResolverEdit struct {
	Name, Type string
	Settings   resolver.Settings
	// MustBeNew refuses to change a resolver that exists.
	MustBeNew bool
	// Where the users' ids come from elsewhere now, Rekey moves what is kept about them by login name, and
	// KeepIDs says that the ids are the same all the same.
	Rekey, KeepIDs bool
}

// SavedResolver is the outcome of a save.
type SavedResolver struct {
	ID int64
	// Rekeyed is nil unless users' data was moved.
	Rekeyed *rekey.Plan
}

// Types returns the kinds of user store, by the name that the API calls them. The caller must not change them.
func (r Resolvers) Types() map[string]resolver.Type { return r.manager.Types }

// List returns, by name, the resolvers that the caller may read.
func (r Resolvers) List() ([]ResolverView, error) {
	if err := r.req.Require(access.ReadResolvers, access.Anybody()); err != nil {
		return nil, err
	}
	// A realm that allows reading is not what the request is about.
	defer func(about string) { r.req.Audit.Realm = about }(r.req.Audit.Realm)
	var views []ResolverView
	for _, stored := range r.req.Snapshot.Stored.Resolvers {
		place := access.Place{Realms: r.req.RealmsOf(stored.Name), Resolvers: []string{stored.Name}}
		err := r.req.PermitUnknown(access.ReadResolvers, place, policy.Any)
		if fault.Is(err, fault.Forbidden) {
			continue
		}
		if err != nil {
			return nil, err
		}
		open := r.req.Snapshot.Resolvers[stored.Name]
		view := ResolverView{Name: stored.Name, Type: open.Type, Editable: open.Source.Editable()}
		view.Settings, view.Censored = r.manager.Censor(open)
		views = append(views, view)
	}
	return views, nil
}

// Save creates or changes a resolver. It connects only to rekey.
func (r Resolvers) Save(ctx context.Context, edit ResolverEdit) (saved SavedResolver, err error) {
	r.req.Audit.Resolver = edit.Name
	planned := r.req.Snapshot.Resolvers[edit.Name]
	if edit.Rekey && planned != nil {
		if saved.Rekeyed, err = r.planRekey(ctx, edit, planned); err != nil {
			return saved, err
		}
	}
	save := func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		if edit.MustBeNew && before.Resolvers[edit.Name] != nil {
			return fault.Taken.New("there is a resolver of that name already")
		}
		whole, err := r.complete(edit, before.Resolvers[edit.Name])
		if err != nil {
			return err
		}
		if err := snapshot.CheckResolverName(whole.Name); err != nil {
			return fault.Invalid.New("%v", err)
		}
		if err := r.manager.CheckSettings(whole.Name, whole.Type, whole.Settings); err != nil {
			return fault.Invalid.New("%v", err)
		}
		if stored := before.Resolvers[edit.Name]; stored != nil {
			if saved.Rekeyed != nil && !maps.Equal(stored.Settings, planned.Settings) {
				return fault.ConfigRefused.New("the resolver was changed meanwhile; try again")
			}
			if err := r.followIDs(ctx, tx, stored, whole, saved.Rekeyed); err != nil {
				return err
			}
		}
		row, err := snapshot.Seal(r.manager.Ring, whole.Name, whole.Type, whole.Settings)
		if err != nil {
			return err
		}
		saved.ID, err = tx.SaveResolver(ctx, row)
		return err
	}
	change := applying(save)
	change.KeepsIDs = edit.KeepIDs
	err = r.changeConfig(ctx, access.WriteResolvers, change)
	return saved, err
}

// complete fills an edit up from the stored resolver, which may be nil.
func (r Resolvers) complete(edit ResolverEdit, stored *snapshot.Resolver) (ResolverEdit, error) {
	if stored == nil {
		stored = &snapshot.Resolver{Type: edit.Type}
	}
	kind, known := r.manager.Types[cmp.Or(edit.Type, stored.Type)]
	if !known {
		return edit, fault.Invalid.New("type is required, as one of %s", strings.Join(slices.Sorted(maps.Keys(r.manager.Types)), ", "))
	}
	if edit.Type != "" && edit.Type != stored.Type {
		return edit, fault.Invalid.New("the resolver %s is of the type %s; make a new resolver for another type", edit.Name, stored.Type)
	}
	merged := resolver.Settings{}
	maps.Copy(merged, stored.Settings)
	for key, value := range edit.Settings {
		if value != snapshot.Censored {
			merged[key] = value
		} else if _, isStored := stored.Settings[key]; !isStored {
			return edit, fault.Invalid.New("%s is %s, but no such secret is stored; send the secret itself", key, snapshot.Censored)
		}
	}
	if err := snapshot.CheckSecrets(kind, stored.Settings, edit.Settings, merged); err != nil {
		return edit, fault.Invalid.New("%v", err)
	}
	if err := snapshot.CheckSpelling(kind, stored.Settings, merged); err != nil {
		return edit, fault.Invalid.New("%v", err)
	}
	edit.Type, edit.Settings = stored.Type, merged
	return edit, nil
}

// Delete deletes a resolver that no realm holds, with what is kept about its users. It returns the id,
// or -1 if there was none. Unless forced, it keeps one that has users who are switched off.
func (r Resolvers) Delete(ctx context.Context, name string, force bool) (id int64, err error) {
	r.req.Audit.Resolver = name
	remove := func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		stored := before.Resolvers[name]
		if stored == nil {
			id = -1
			r.req.Audit.Notef("there is no such resolver")
			return nil
		}
		if holders := before.Realms.Holding(name); len(holders) > 0 {
			return fault.ConfigRefused.New("the resolver %s is in use; take it out of the realm %s first", name, strings.Join(holders, " and "))
		}
		count, err := tx.CountLocalUsers(ctx, name)
		if err != nil {
			return err
		}
		if count > 0 {
			return fault.ConfigRefused.New("the resolver %s still holds %s, who exist nowhere else; delete them first", name, text.Plural(count, "user"))
		}
		if count, err = tx.CountSwitchedOff(ctx, name); err != nil {
			return err
		}
		if count > 0 && !force {
			return fault.ConfigRefused.New("the resolver %s keeps a switch or an expiry for %s, whom another resolver on their store may then let in",
				name, text.Plural(count, "user")).For(fault.LosesSwitches)
		}
		id = stored.ID
		return tx.DeleteResolver(ctx, name)
	}
	err = r.changeConfig(ctx, access.DeleteResolvers, applying(remove))
	return id, err
}

// FlushCaches empties the lookup caches of all nodes.
func (r Resolvers) FlushCaches(ctx context.Context) error {
	if err := r.req.RequireGlobal(access.WriteResolvers); err != nil {
		return err
	}
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		return login.Announce(ctx, tx, store.Change{Kind: store.CacheStale})
	})
}
