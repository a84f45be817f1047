package snapshot

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

func emptySnapshot() *Snapshot {
	s := &Snapshot{Resolvers: map[string]*Resolver{}, Realms: realm.NewSet(nil, nil, "")}
	s.holders.Store(1)
	return s
}

func (m *Manager) load(ctx context.Context, db store.Queries) (*Snapshot, error) {
	stored, err := db.Config(ctx)
	if err != nil {
		return nil, err
	}
	return m.build(stored)
}

func (m *Manager) build(stored store.Config) (*Snapshot, error) {
	next := emptySnapshot()
	next.Stored = stored
	var err error
	if next.Policies, err = policy.Compile(stored.Policies, m.rules.parsed); err != nil {
		return nil, err
	}
	if next.Link, err = m.reuseOrOpenLink(stored.Link); err != nil {
		return nil, err
	}
	for _, p := range stored.Policies {
		if !p.Active || policy.Definitions(p.Scope) == nil {
			continue
		}
		if slices.ContainsFunc(p.Actions, func(a policy.Action) bool { return a.Name == policy.LoginMode }) {
			next.HasLoginMode = true
		}
		if len(p.Clients) > 0 {
			next.ReadsClient = true
		}
	}
	var sources []*realm.Source
	for _, row := range stored.Resolvers {
		r, err := m.reuseOrOpen(row)
		if err != nil {
			next.Release()
			return nil, err
		}
		r.snapshots.Add(1)
		next.Resolvers[row.Name], sources = r, append(sources, r.Source)
	}
	var realms []*realm.Realm
	defaultRealm := ""
	for _, row := range stored.Realms {
		var members []realm.Member
		for _, member := range row.Members {
			members = append(members, realm.Member{Source: next.Resolvers[member.Resolver].Source, Priority: member.Priority})
		}
		realms = append(realms, realm.New(row.Name, members))
		if row.Default {
			defaultRealm = row.Name
		}
	}
	next.Realms = realm.NewSet(sources, realms, defaultRealm)
	return next, nil
}

func (m *Manager) reuseOrOpen(row store.Resolver) (*Resolver, error) {
	settings, err := Unseal(m.Ring, row)
	if err != nil {
		return nil, err
	}
	if current := m.current.Load(); current != nil {
		if r := current.Resolvers[row.Name]; r != nil && r.ID == row.ID && r.Type == row.Type && maps.Equal(r.Settings, settings) {
			return r, nil
		}
	}
	log := m.Log.With("resolver", row.Name)
	backend, err := m.OpenResolver(row.Name, row.Type, settings)
	if err != nil {
		// The service must start all the same, or nobody could mend the settings.
		log.Error("the resolver cannot be opened", "error", err)
		backend = broken{&resolver.UnavailableError{Reason: "its settings are refused: " + err.Error()}}
	}
	source := realm.NewSource(row.Name, backend, m.Observer)
	return &Resolver{ID: row.ID, Type: row.Type, Settings: settings, Source: source, Broken: err != nil, log: log}, nil
}

// OpenResolver opens a resolver outside any snapshot. The error may be shown to an administrator.
func (m *Manager) OpenResolver(name, resolverType string, settings resolver.Settings) (resolver.Resolver, error) {
	t, known := m.Types[resolverType]
	if !known {
		return nil, fmt.Errorf("the resolver type %q is not supported", resolverType)
	}
	return t.Open(resolver.Config{Name: name, Settings: maps.Clone(settings), Log: m.Log.With("resolver", name)})
}

// broken stands in for a resolver that cannot be opened. It is always unavailable.
type broken struct{ err error }

func (broken) Schema() resolver.Schema { return resolver.Schema{} }

func (b broken) Find(context.Context, string) (resolver.User, error) { return resolver.User{}, b.err }

func (b broken) List(context.Context, resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) { yield(resolver.User{}, b.err) }
}

func (b broken) CheckPassword(context.Context, resolver.User, string) error { return b.err }

func (broken) Close() error { return nil }

// Counterpart fails too: once its settings are mended, the resolver may turn out to have the user.
func (b broken) Counterpart(context.Context, resolver.Resolver, resolver.User, resolver.Fields) (resolver.User, error) {
	return resolver.User{}, b.err
}
