package mfalink

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"reflect"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/rekey"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// configLock puts the changes of all nodes, and the commands on the link, into one order.
var configLock = []string{"configuration"}

// Change is a change of the configuration. While there is a link, its Edit runs twice.
type Change struct {
	snapshot.Edit
	// Names is what the request is about. eduMFA gets that even if nothing changes here.
	Names Subject
	// Force deletes a realm although it has tokens.
	Force bool
	// KeepsIDs says that a resolver's users keep their ids, although those come from elsewhere now.
	KeepsIDs bool
}

var (
	errIsLinked  = errors.New("there is a link")
	errOvertaken = fault.Unavailable.New("the configuration was changed meanwhile; try again")
	errHalfDone  = fault.ConfigRefused.New("a command on the link to the MFA server was broken off; on the host, run realmkeep mfa link or unlink again")
)

// Make makes the change here, and first in a linked eduMFA. If either fails, neither has it.
func (c Change) Make(ctx context.Context, manager *snapshot.Manager) error {
	if manager.Link() == nil {
		err := manager.Change(ctx, c.guarded(func(_ context.Context, _ *store.Tx, before *snapshot.Snapshot) error {
			if before.Link != nil { // It has come just now.
				return errIsLinked
			}
			return nil
		}))
		if !errors.Is(err, errIsLinked) {
			return err
		}
	}
	lease, err := lockConfig(ctx, manager)
	if err != nil {
		return err
	}
	defer lease.Release(ctx)
	// A client that hangs up must not leave half a change.
	return c.writeThrough(context.WithoutCancel(ctx), manager, lease)
}

// lockConfig keeps the link's commands and the changes that go through it apart, on all nodes.
func lockConfig(ctx context.Context, manager *snapshot.Manager) (*store.Lease, error) {
	lease, err := manager.Store.Lease(ctx, configLock)
	if errors.Is(err, store.ErrLocked) {
		return nil, fault.Unavailable.New("another change of the configuration is under way; try again")
	}
	return lease, err
}

// guarded returns the edit with a step before it.
func (c Change) guarded(guard snapshot.Step) snapshot.Edit {
	return snapshot.Edit{Finish: c.Finish, Apply: func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		if err := guard(ctx, tx, before); err != nil {
			return err
		}
		return c.Apply(ctx, tx, before)
	}}
}

// writeThrough rehearses the edit to learn its result, so that no transaction is open while eduMFA is called.
func (c Change) writeThrough(ctx context.Context, manager *snapshot.Manager, lease *store.Lease) error {
	before, after, err := manager.Rehearse(ctx, c.Edit)
	if err != nil {
		return err
	}
	defer before.Release()
	defer after.Release()
	commit := func() error {
		return manager.Change(ctx, c.guarded(func(ctx context.Context, tx *store.Tx, stored *snapshot.Snapshot) error {
			if stored.Stored.Version != before.Stored.Version {
				return errOvertaken
			}
			return lease.End(ctx, tx)
		}))
	}
	link := before.Link
	if link == nil {
		return commit()
	}
	was, will := mirrorOf(before, link.LinkSettings), mirrorOf(after, link.LinkSettings)
	if err := c.check(manager, before, after, will); err != nil {
		return err
	}
	subjects := c.subjects(was, will)
	if len(subjects) == 0 {
		return commit()
	}
	if link.Phase != snapshot.Linked {
		return errHalfDone
	}

	hasBegun := false
	err = Fault(push{link: link, want: will.Config, only: subjects, force: c.Force, say: func(string) { hasBegun = true }}.run(ctx))
	if err == nil {
		err = commit()
	}
	if err != nil && hasBegun {
		if undoErr := (push{link: link, want: was.Config, only: subjects}).run(ctx); undoErr != nil {
			manager.Log.ErrorContext(ctx, "eduMFA may have a change that was not made here; run realmkeep mfa sync", "error", undoErr)
		}
	}
	if err == nil {
		warnOfRestart(ctx, manager.Log, was, will)
	}
	return err
}

func (c Change) subjects(was, will mirror) map[Subject]bool {
	subjects := map[Subject]bool{}
	if c.Names != (Subject{}) {
		subjects[c.Names] = true
	}
	for _, d := range differences(was.Config, will.Config) {
		subjects[d.Subject] = true
		if d.Kind == Realm {
			subjects[Subject{Kind: defaultRealm}] = true
		}
	}
	return subjects
}

// check refuses what eduMFA could not follow.
func (c Change) check(manager *snapshot.Manager, before, after *snapshot.Snapshot, will mirror) error {
	for _, name := range slices.Sorted(maps.Keys(will.unsendable)) {
		was, _ := before.Policy(name)
		is, _ := after.Policy(name)
		if !reflect.DeepEqual(was, is) || c.Names == (Subject{Policy, name}) {
			return fault.ConfigRefused.New("the policy %q cannot go to the MFA server: %v", name, will.unsendable[name])
		}
	}
	if hasAdminPolicy(before) && !hasAdminPolicy(after) {
		return fault.ConfigRefused.New("%v", errNoAdminPolicy)
	}
	for name, is := range after.Resolvers {
		if was := before.Resolvers[name]; was != nil && !c.KeepsIDs && rekey.IsNeeded(manager.Types[is.Type], was.Settings, is.Settings) {
			return fault.ConfigRefused.New("the users of the resolver %s would get other ids, and their tokens in eduMFA go by the present ones", name)
		}
	}
	return nil
}

var errNoAdminPolicy = errors.New("the link needs an active admin policy here: its own closes that scope in eduMFA, and would lock every other administrator out")

func hasAdminPolicy(current *snapshot.Snapshot) bool {
	return policy.CloseScope(current.Stored.Policies, policy.ScopeAdmin)
}

func warnOfRestart(ctx context.Context, log *slog.Logger, was, will mirror) {
	for _, d := range differences(was.Config, will.Config) {
		if d.Kind == Resolver && d.fields != nil {
			log.WarnContext(ctx, "restart eduMFA, so that it sees the resolver's new fields", "resolver", d.Name)
		}
	}
}
