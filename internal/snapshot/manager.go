package snapshot

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Options are what a Manager works with.
type Options struct {
	Store *store.Store
	Ring  *secret.Ring
	Types map[string]resolver.Type
	// RuleFile is the path of --policy-file, or "".
	RuleFile string
	// Rotates lets it encrypt everything again with the ring's first secret. Only a service does so: a
	// command on the host must not take from running nodes the secret that they have.
	Rotates  bool
	Observer realm.Observer
	Log      *slog.Logger
}

// Manager builds snapshots and swaps them in.
type Manager struct {
	Options
	current atomic.Pointer[Snapshot]

	mu    sync.Mutex // held while the next snapshot is built
	rules ruleFile

	rulesAreRefused atomic.Bool
}

// Open checks the secret against the database and loads the configuration.
func Open(ctx context.Context, options Options) (*Manager, error) {
	m := &Manager{Options: options, rules: ruleFile{path: options.RuleFile}}
	if err := m.adoptSecret(ctx); err != nil {
		return nil, err
	}
	if _, err := m.rules.refresh(); err != nil {
		return nil, err
	}
	if err := m.Reload(ctx, 0); err != nil {
		return nil, err
	}
	return m, nil
}

// Close closes the resolvers once the last request has ended.
func (m *Manager) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.swap(emptySnapshot())
}

// Acquire returns the current snapshot. The caller must release it.
func (m *Manager) Acquire() *Snapshot {
	for {
		if s := m.current.Load(); s.hold() {
			return s
		}
	}
}

// Version returns the version of the current snapshot.
func (m *Manager) Version() int64 { return m.current.Load().Stored.Version }

func (m *Manager) swap(next *Snapshot) {
	if old := m.current.Swap(next); old != nil {
		old.Release()
	}
}

// Reload reads the configuration again, unless this node has the given version already.
func (m *Manager) Reload(ctx context.Context, version int64) error {
	has := func() bool { return m.current.Load() != nil && m.Version() == version }
	if has() {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if has() {
		return nil
	}
	next, err := m.load(ctx, m.Store.Queries)
	if err == nil {
		m.swap(next)
	}
	return err
}

// Step is a part of an Edit.
type Step func(context.Context, *store.Tx, *Snapshot) error

// Edit is a change of the configuration.
type Edit struct {
	// Apply makes the change. It sees the configuration as stored, which nobody else can change meanwhile.
	Apply Step
	// Finish sees the result before it is committed, and may still refuse it.
	Finish Step
}

// Change runs an edit as one transaction. When it returns, the change holds on this node.
func (m *Manager) Change(ctx context.Context, edit Edit) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	var next *Snapshot
	err := m.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		previous, err := tx.BeginConfigChange(ctx)
		if err != nil {
			return err
		}
		before := m.current.Load()
		if before.Stored.Version != previous {
			if before, err = m.load(ctx, tx.Queries); err != nil {
				return err
			}
			defer before.Release()
			before.Stored.Version = previous // This transaction has counted it up already.
		}
		if err := edit.Apply(ctx, tx, before); err != nil {
			return err
		}
		if next, err = m.load(ctx, tx.Queries); err != nil {
			return err
		}
		return edit.Finish(ctx, tx, next)
	})
	if err == nil {
		m.swap(next)
	} else if next != nil {
		next.Release()
	}
	return err
}

// FlushCaches empties the caches of the resolvers of one type, or for "" of all. It goes by type because
// two resolvers may look at the same store.
func (m *Manager) FlushCaches(resolverType string) {
	for _, r := range m.current.Load().Resolvers {
		if resolverType == "" || r.Type == resolverType {
			r.Source.Flush()
		}
	}
}

var errRehearsed = errors.New("the edit was only rehearsed")

// Rehearse runs an edit and rolls it back. Unless it fails, both snapshots must be released.
func (m *Manager) Rehearse(ctx context.Context, edit Edit) (before, after *Snapshot, err error) {
	err = m.Change(ctx, Edit{
		Apply: func(ctx context.Context, tx *store.Tx, stored *Snapshot) error {
			before = stored
			return edit.Apply(ctx, tx, stored)
		},
		Finish: func(ctx context.Context, tx *store.Tx, result *Snapshot) error {
			if err := edit.Finish(ctx, tx, result); err != nil {
				return err
			}
			after = result
			before.hold()
			after.hold()
			return errRehearsed
		},
	})
	if errors.Is(err, errRehearsed) {
		return before, after, nil
	}
	if after != nil {
		before.Release()
		after.Release()
	}
	return nil, nil, err
}

// Latest is Acquire with every change that has been stored so far.
func (m *Manager) Latest(ctx context.Context) (*Snapshot, error) {
	state, err := m.Store.State(ctx)
	if err != nil {
		return nil, err
	}
	if err := m.Reload(ctx, state.ConfigVersion); err != nil {
		return nil, err
	}
	return m.Acquire(), nil
}
