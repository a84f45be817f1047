package users

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file gives the users of a list the service's own marks, and searches by state.

// withStates returns the users with the graver of their store's state and the service's.
func (r request) withStates(ctx context.Context, source *realm.Source, users []resolver.User) ([]resolver.User, error) {
	marks, err := r.req.ListedMarks(ctx, source, users...)
	if len(marks) == 0 {
		return users, err
	}
	users = slices.Clone(users)
	for i, user := range users {
		users[i].State = access.StateOf(user.State, marks[user.ID])
	}
	return users, err
}

// statesLike returns the states that a pattern matches.
func statesLike(pattern string) []resolver.State {
	return slices.DeleteFunc(slices.Clone(access.States), func(state resolver.State) bool { return !text.Match(pattern, string(state)) })
}

// splitMatch takes the pattern for the state out, unless the store has such a field. The states are nil without one.
func splitMatch(source *realm.Source, match map[string]string) (fields map[string]string, states []resolver.State) {
	pattern, hasState := match[access.FieldState]
	if !hasState || access.HasField(source, access.FieldState) {
		return match, nil
	}
	fields = maps.Clone(match)
	delete(fields, access.FieldState)
	return fields, statesLike(pattern)
}

// narrowToStates keeps a search to the users who have one of some states.
func (r request) narrowToStates(ctx context.Context, search *realm.Search, states []resolver.State) error {
	onlyMarked := search.Source.Schema().Stateless && !slices.Contains(states, resolver.Active)
	if onlyMarked && !r.req.HasMarkedSiblings(ctx, search.Source) {
		marked, err := r.db.MarkedUserIDs(ctx, search.Source.Name())
		if err != nil {
			return err
		}
		search.IDs = intersect(search.IDs, marked)
	}
	source := search.Source
	search.Keep = keepBoth(search.Keep, func(ctx context.Context, users []resolver.User) ([]resolver.User, error) {
		return r.inStates(ctx, source, users, states)
	})
	return nil
}

func (r request) inStates(ctx context.Context, source *realm.Source, users []resolver.User, states []resolver.State) ([]resolver.User, error) {
	users, err := r.withStates(ctx, source, users)
	hasOther := func(user resolver.User) bool { return !slices.Contains(states, cmp.Or(user.State, resolver.Active)) }
	return slices.DeleteFunc(slices.Clone(users), hasOther), err
}

// keeper is realm.Search's Keep.
type keeper = func(context.Context, []resolver.User) ([]resolver.User, error)

// keepBoth takes nil for a first that keeps all.
func keepBoth(first, second keeper) keeper {
	if first == nil {
		return second
	}
	return func(ctx context.Context, users []resolver.User) ([]resolver.User, error) {
		users, err := first(ctx, users)
		if err != nil {
			return nil, err
		}
		return second(ctx, users)
	}
}
