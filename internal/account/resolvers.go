package account

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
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
}

// Resolvers returns, by name, the resolvers that the caller may read.
func (r *Request) Resolvers() ([]ResolverView, error) {
	if err := cmp.Or(r.RequireAdmin(), r.require(policy.ResolverRead, anybody)); err != nil {
		return nil, err
	}
	var views []ResolverView
	for _, stored := range r.snap.Stored.Resolvers {
		a := area{realms: r.realmsOf(stored.Name), resolvers: []string{stored.Name}}
		if err := r.permitUnknown(a, need{actions: []string{policy.ResolverRead}}, policy.Any); err == nil {
			views = append(views, r.viewOf(stored.Name))
		} else if !fault.Is(err, fault.Forbidden) {
			return nil, err
		}
	}
	return views, nil
}

func (r *Request) viewOf(name string) ResolverView {
	open := r.snap.Resolvers[name]
	settings, secrets := r.svc.options.Config.Censor(open)
	return ResolverView{name, open.Type, settings, secrets, isEditable(open.Source)}
}

// SaveResolver creates or changes a resolver, and returns its id. It does not connect.
func (r *Request) SaveResolver(ctx context.Context, edit ResolverEdit) (id int64, err error) {
	r.entry.Resolver = edit.Name
	if err := r.requireGlobal(policy.ResolverWrite); err != nil {
		return 0, err
	}
	err = r.changeConfig(ctx, func(ctx context.Context, tx *store.Tx, before *config.Snapshot) (err error) {
		if edit, err = r.svc.complete(edit, before.Resolvers[edit.Name]); err == nil {
			id, err = r.svc.saveResolver(ctx, tx, edit)
		}
		return err
	})
	return id, err
}

func (s *Service) saveResolver(ctx context.Context, tx *store.Tx, edit ResolverEdit) (int64, error) {
	if err := cmp.Or(config.CheckResolverName(edit.Name), s.options.Config.CheckSettings(edit.Name, edit.Type, edit.Settings)); err != nil {
		return 0, fault.Invalid.New("%v", err)
	}
	row, err := config.Seal(s.options.Ring, edit.Name, edit.Type, edit.Settings)
	if err != nil {
		return 0, err
	}
	return tx.SaveResolver(ctx, row)
}

// complete fills an edit up from the stored resolver, which may be nil.
func (s *Service) complete(edit ResolverEdit, stored *config.Resolver) (ResolverEdit, error) {
	if stored == nil {
		stored = &config.Resolver{Type: edit.Type}
	}
	types := s.options.Config.Types
	t, known := types[cmp.Or(edit.Type, stored.Type)]
	if !known {
		return edit, fault.Invalid.New("type is required, as one of %s", strings.Join(slices.Sorted(maps.Keys(types)), ", "))
	}
	if edit.Type != "" && edit.Type != stored.Type {
		return edit, fault.Invalid.New("the resolver %s is of the type %s; make a new resolver for another type", edit.Name, stored.Type)
	}
	merged := resolver.Settings{}
	maps.Copy(merged, stored.Settings)
	for key, value := range edit.Settings {
		if _, isStored := stored.Settings[key]; value == config.Censored && !isStored {
			return edit, fault.Invalid.New("%s is %s, but no such secret is stored; send the secret itself", key, config.Censored)
		} else if value != config.Censored {
			merged[key] = value
		}
	}
	if err := config.CheckSecrets(t, stored.Settings, edit.Settings, merged); err != nil {
		return edit, fault.Invalid.New("%v", err)
	}
	return ResolverEdit{edit.Name, stored.Type, merged}, nil
}

// DeleteResolver deletes a resolver that no realm holds, with what is kept about its users. It returns
// the id, or -1 if there was none.
func (r *Request) DeleteResolver(ctx context.Context, name string) (id int64, err error) {
	r.entry.Resolver = name
	if err := r.requireGlobal(policy.ResolverDelete); err != nil {
		return 0, err
	}
	err = r.changeConfig(ctx, func(ctx context.Context, tx *store.Tx, before *config.Snapshot) error {
		stored := before.Resolvers[name]
		if stored == nil {
			id = -1
			r.note("there is no such resolver")
			return nil
		}
		if holders := before.Realms.Holding(name); len(holders) > 0 {
			return fault.ConfigRefused.New("the resolver %s is in use; take it out of the realm %s first", name, strings.Join(holders, " and "))
		}
		id = stored.ID
		return deleteResolver(ctx, tx, name)
	})
	return id, err
}

func deleteResolver(ctx context.Context, tx *store.Tx, name string) error {
	if count, err := tx.CountLocalUsers(ctx, name); err != nil {
		return err
	} else if count > 0 {
		return fault.ConfigRefused.New("the resolver %s still holds %s, who exist nowhere else; delete them first", name, plural(count, "user"))
	}
	return tx.DeleteResolver(ctx, name)
}

func plural(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// changeConfig makes a change of the configuration and writes its audit row, as one transaction.
func (r *Request) changeConfig(ctx context.Context, apply func(context.Context, *store.Tx, *config.Snapshot) error) error {
	return r.svc.options.Config.Change(ctx, config.Edit{
		Apply:  apply,
		Finish: func(ctx context.Context, tx *store.Tx, _ *config.Snapshot) error { return r.audited(nil)(ctx, tx) },
	})
}
