package users

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
)

// maxLockRounds bounds how often a write starts over because it needs more locks than it took, or was overtaken.
const maxLockRounds = 5

// change is a use case's part in a write. Its functions may be called more than once.
type change struct {
	// find reads the users afresh, and refuses unless the caller may act on them as they are.
	find func(context.Context) ([]access.Target, error)
	// plan works out the differences, which are all that is written.
	plan func(context.Context, []access.Target) ([]*diff, error)
	// save, if set, writes what belongs to no single user. It runs before the differences are saved.
	save store.Work
	// locks are taken besides those of the users.
	locks []string
}

// diff is what one write does to one user.
type diff struct {
	access.Change
	deletes  bool
	password *passwordChange
	switched *switchChange
	unlocks  bool
	// marks, unless nil, replace the user's in every resolver that has them.
	marks *store.Marks
	// refusal is told only if the policies allow the change.
	refusal error
	// roles, unless nil, replace those that the user has.
	roles []string
	// uniqueName and uniqueEmail refuse a name or an address that another user of the realm has.
	uniqueName, uniqueEmail bool
	// save, if set, writes the rest of what the service keeps about the user.
	save store.Work

	// The write fills in the rest.
	claims    []access.Claim
	takeovers []access.Takeover
	// result is the user as the store has them afterwards, and attributeID the row of the last attribute set.
	result      realm.User
	attributeID int64
}

func diffOf(target access.Target) *diff {
	return &diff{Change: access.Change{Target: target}, result: target.User}
}

// write is the one way to change a user, or anything that is kept about one:
//
//  1. Lock the users, across nodes, and check that the caller's token is still good.
//  2. Read the users afresh, and work out the differences.
//  3. Ask the policies about the users as they are, and as they will be.
//  4. Write, with a linked MFA server's share, and audit.
func (r request) write(ctx context.Context, c change) error {
	defer r.req.RefreshKept() // The request may go on to read what it has written.
	trail := r.req.Audit
	// This first look only learns whom to lock. A caller who is refused thereby never holds a lock.
	targets, err := c.find(ctx)
	if err != nil {
		return err
	}
	locks := slices.Clone(c.locks)
	for _, target := range targets {
		locks = append(locks, r.userLocks(target.User)...)
	}
	takeLease := r.db.LocalLease
	for range maxLockRounds {
		r.req.Audit = trail
		lease, err := takeLease(ctx, locks)
		if err != nil {
			return err
		}
		missing, err := r.writeLocked(ctx, c, lease)
		if errors.Is(err, store.ErrOvertaken) {
			takeLease = r.db.Lease
		} else if missing == nil {
			return err
		}
		locks = append(locks, missing...)
	}
	return store.ErrLocked
}

// writeLocked releases the lease. It writes nothing if the differences need locks that it was not given, and returns those.
func (r request) writeLocked(ctx context.Context, c change, lease *store.Lease) (missing []string, err error) {
	defer lease.Release(ctx)
	if err := r.recheck(ctx, r.req); err != nil {
		return nil, err
	}

	targets, err := c.find(ctx)
	if err != nil {
		return nil, err
	}
	diffs, err := c.plan(ctx, targets)
	if err != nil {
		return nil, err
	}

	var needed []string
	for _, d := range diffs {
		if d.claims, err = r.req.PermitChange(ctx, &d.Change); err != nil {
			return nil, err
		}
		needed = append(needed, r.locksOf(ctx, d)...)
	}
	if !lease.Holds(needed) {
		return needed, nil
	}
	if r.req.Snapshot.Link != nil || slices.ContainsFunc(diffs, (*diff).writesStore) {
		if err := lease.Confirm(ctx); err != nil {
			return nil, err
		}
	}
	for _, d := range diffs {
		if err := r.check(ctx, d); err != nil {
			return nil, err
		}
	}

	if len(diffs) != 1 { // Only the members of a group change together, and the MFA server knows no groups.
		return nil, r.commit(ctx, lease, c, diffs)
	}
	return nil, r.withMFA(ctx, diffs[0], func() error {
		if diffs[0].writesStore() {
			return r.writeStore(ctx, lease, diffs[0])
		}
		return r.commit(ctx, lease, c, diffs)
	})
}

// changeUser is write for one user who exists.
func (r request) changeUser(ctx context.Context, ref access.Ref, op access.Operation, plan func(context.Context, *diff) error) (*diff, error) {
	var d *diff
	err := r.write(ctx, change{
		find: r.locating(ref, op),
		plan: func(ctx context.Context, targets []access.Target) ([]*diff, error) {
			d = diffOf(targets[0])
			return []*diff{d}, plan(ctx, d)
		},
	})
	return d, err
}

func (r request) locating(ref access.Ref, op access.Operation) func(context.Context) ([]access.Target, error) {
	return func(ctx context.Context) ([]access.Target, error) {
		target, err := r.req.Locate(ctx, ref, op)
		return []access.Target{target}, err
	}
}

// noDifferences is the plan of a change that has only its save.
func noDifferences(_ context.Context, targets []access.Target) ([]*diff, error) {
	diffs := make([]*diff, len(targets))
	for i, target := range targets {
		diffs[i] = diffOf(target)
	}
	return diffs, nil
}

// nameLock is the same in every realm and resolver, since one name can come to meet another in any of them.
func nameLock(name string) string { return "name " + text.Clip(text.Fold(name), 4*text.MaxNameLength) }

// userLocks includes the aliases that the request has had reason to look for. What is kept by realm needs
// none: a write to the store locks every alias, and so waits for it.
func (r request) userLocks(user realm.User) []string {
	if user.ID == "" {
		return []string{nameLock(user.Name)}
	}
	locks := []string{access.IdentityOf(user).LockName()}
	for _, alias := range r.req.KnownAliases(user).Found {
		locks = append(locks, access.IdentityOf(alias).LockName())
	}
	return locks
}

func (r request) locksOf(ctx context.Context, d *diff) []string {
	if d.writesStore() {
		r.req.Aliases(ctx, d.User) // So that they are known.
	}
	locks := r.userLocks(d.User)
	for _, claim := range d.claims {
		locks = append(locks, nameLock(claim.Name))
	}
	if email := d.newEmail(); d.uniqueEmail && email != "" {
		locks = append(locks, nameLock(email))
	}
	return locks
}

// editsStore reports whether the difference needs a store that is editable.
func (d *diff) editsStore() bool {
	return d.Creates() || d.deletes || d.SetsPassword || len(d.Fields) > 0
}

// writesStore reports whether it may write to the store, and so concerns every resolver that has the user.
func (d *diff) writesStore() bool { return d.editsStore() || d.switched != nil || d.unlocks }

// commit is the last step of a write that touches no user store.
func (r request) commit(ctx context.Context, lease *store.Lease, c change, diffs []*diff) error {
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := lease.EndSoon(ctx, tx); err != nil {
			return err
		}
		if c.save != nil {
			if err := c.save(ctx, tx); err != nil {
				return err
			}
		}
		for _, d := range diffs {
			if err := d.saveStoredData(ctx, tx, d.Identity()); err != nil {
				return err
			}
		}
		return nil
	})
}

// saveStoredData writes the part of the difference that the service keeps itself.
func (d *diff) saveStoredData(ctx context.Context, tx *store.Tx, who store.Identity) (err error) {
	if len(d.Profile) > 0 {
		if err := tx.EditProfile(ctx, who, d.Profile); err != nil {
			return err
		}
	}
	if d.roles != nil {
		if err := tx.SetRoles(ctx, d.Realm, who, d.roles); err != nil {
			return err
		}
	}
	owner := attributes.Owner{Realm: d.Realm, Resolver: who.Resolver, UserID: who.UserID}
	for _, key := range d.DeleteAttributes {
		if _, err := tx.DeleteAttribute(ctx, owner, key); err != nil {
			return err
		}
	}
	for _, attribute := range d.SetAttributes {
		d.attributeID, err = tx.SetAttribute(ctx, owner, attribute)
		if errors.Is(err, store.ErrTooManyAttributes) {
			return errTooManyAttributes
		}
		if err != nil {
			return err
		}
	}
	if d.save != nil {
		return d.save(ctx, tx)
	}
	return nil
}
