package access

import (
	"context"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/realm"
)

// These ask the guards about one part of a user, for what a console offers and what an explanation says.

// GuardAttribute refuses an administrator an attribute that their rights rest on. An ordinary user's
// policies do so themselves.
func (r *Request) GuardAttribute(ctx context.Context, target Target, key string) error {
	if !r.Caller.IsAdmin() || !r.Snapshot.Policies.ConditionReads(key) || HasField(target.Source, key) || r.IsRoot() {
		return nil
	}
	return r.guardTraits(ctx, target.Realm, target.User, []trait{keyTrait(key)})
}

// GuardField is GuardAttribute for a field of the store, as the user's own resolver has it.
func (r *Request) GuardField(ctx context.Context, user realm.User, name string) error {
	if !r.Snapshot.Policies.ConditionReads(name) || r.IsRoot() {
		return nil
	}
	for _, realmName := range r.RealmsOf(user.Source.Name()) {
		if err := r.guardTraits(ctx, realmName, user, []trait{keyTrait(name)}); err != nil {
			return err
		}
	}
	return nil
}

// Offer lists the custom attributes that the caller may set and delete on a user.
func (r *Request) Offer(ctx context.Context, target Target) (attributes.Offer, error) {
	offer, err := r.Snapshot.Policies.Offer(r.Question("", r.About(ctx, target.Realm, target.User)))
	isGuarded := func(key string) bool { return r.GuardAttribute(ctx, target, key) != nil }
	maps.DeleteFunc(offer.Set, func(key string, _ []string) bool { return isGuarded(key) })
	offer.Delete = slices.DeleteFunc(offer.Delete, isGuarded)
	return offer, err
}
