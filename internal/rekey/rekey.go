// Package rekey follows a resolver whose users get other ids, as from DNs to entryUUID. Everything that the
// service keeps hangs on those, so it is moved by login name.
package rekey

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

// Errors that stop a change of a resolver.
var (
	ErrNeeded = errors.New("the change gives its users other ids, and attributes, groups, keys or tokens hang on the present ones")
	ErrNobody = errors.New("none of the users is found under the new settings, so nothing was changed; test them first")
	ErrStale  = errors.New("something was stored about another user meanwhile; try again")
)

// IsNeeded reports whether a change of settings gives the users other ids.
func IsNeeded(t resolver.Type, before, after resolver.Settings) bool {
	return t.IDSource != nil && t.IDSource(before) != t.IDSource(after)
}

// Missing is a user who was not found under the new settings. Name is empty if they were gone before.
type Missing struct {
	ID   string `json:"userid"`
	Name string `json:"username"`
}

// Plan says where each user's data goes.
type Plan struct {
	// Moved and Missing count only the users of whom something is kept besides audit rows.
	Moved   int
	Missing []Missing

	// foundNobody says that the stored settings find users, and the new ones none of them.
	foundNobody bool
	newIDs      map[string]string
	kept        map[string]bool
}

// Make asks both resolvers. It is apart from Apply, so that no lock is held while they answer.
func Make(ctx context.Context, db store.Queries, name string, before, after resolver.Resolver) (*Plan, error) {
	known, knownErr := db.KnownUserIDs(ctx, name)
	kept, keptErr := db.KeptUserIDs(ctx, name)
	if err := errors.Join(knownErr, keptErr); err != nil {
		return nil, err
	}
	names, err := namesOf(ctx, before, known)
	if err != nil {
		return nil, fmt.Errorf("reading the users' names with the stored settings: %w", err)
	}
	plan := &Plan{kept: map[string]bool{}}
	if plan.newIDs, err = newIDsOf(ctx, after, names); err != nil {
		return nil, fmt.Errorf("finding the users with the new settings: %w", err)
	}
	plan.foundNobody = len(names) > 0 && len(plan.newIDs) == 0
	slices.Sort(kept)
	for _, id := range kept {
		plan.kept[id] = true
		if plan.newIDs[id] != "" {
			plan.Moved++
			continue
		}
		plan.Missing = append(plan.Missing, Missing{ID: id, Name: names[id]})
		if names[id] != "" {
			plan.newIDs[id] = store.AsideID(names[id])
		}
	}
	return plan, plan.bringBack(ctx, db, name, after)
}

// bringBack adds those whom an earlier rekey has set aside, unless something else is kept about them by now.
func (p *Plan) bringBack(ctx context.Context, db store.Queries, name string, after resolver.Resolver) error {
	names, err := db.AsideNames(ctx, name)
	if err != nil {
		return err
	}
	found, err := newIDsOf(ctx, after, names)
	taken := map[string]bool{}
	for id := range p.kept {
		taken[p.newIDs[id]] = true
	}
	for id, newID := range found {
		if !taken[newID] {
			p.newIDs[id] = newID
			p.Moved++
		}
	}
	return err
}

// namesOf returns login names by id.
func namesOf(ctx context.Context, r resolver.Resolver, ids []string) (map[string]string, error) {
	names := map[string]string{}
	for batch := range slices.Chunk(ids, resolver.MaxIDs) {
		for user, err := range r.List(ctx, resolver.Query{IDs: batch}) {
			if err != nil {
				return nil, err
			}
			names[user.ID] = user.Name
		}
	}
	return names, nil
}

// newIDsOf leaves out whoever would share their new id with another, since either could be its owner.
func newIDsOf(ctx context.Context, r resolver.Resolver, names map[string]string) (map[string]string, error) {
	newIDs, claims := map[string]string{}, map[string]int{}
	for id, name := range names {
		user, err := r.Find(ctx, name)
		if errors.Is(err, resolver.ErrNotFound) || errors.Is(err, resolver.ErrAmbiguous) {
			continue
		}
		if err != nil {
			return nil, err
		}
		newIDs[id] = user.ID
		claims[user.ID]++
	}
	maps.DeleteFunc(newIDs, func(_, newID string) bool { return claims[newID] > 1 })
	return newIDs, nil
}

// Apply moves the data within the transaction that saves the resolver. Without a plan it returns
// ErrNeeded, unless nothing is kept.
func Apply(ctx context.Context, tx *store.Tx, name string, plan *Plan) error {
	kept, err := tx.KeptUserIDs(ctx, name)
	switch {
	case err != nil:
		return err
	case plan == nil && len(kept) > 0:
		return ErrNeeded
	case plan == nil:
		return tx.Rekey(ctx, name, nil) // Audit rows must not become those of whoever has their id now.
	case plan.foundNobody && len(kept) > 0:
		return ErrNobody
	case slices.ContainsFunc(kept, func(id string) bool { return !plan.kept[id] }):
		return ErrStale
	}
	return tx.Rekey(ctx, name, plan.newIDs)
}

// String is for the audit log and the command line.
func (p *Plan) String() string {
	return fmt.Sprintf("%d users have new ids, and %d were not found", p.Moved, len(p.Missing))
}
