package access

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// FieldState names an account's state in records, filters and conditions, unless a store has such a field.
const FieldState = "state"

// States are all that an account can have. Where several hold, the first one shows.
var States = []resolver.State{resolver.Disabled, resolver.Expired, resolver.Locked, resolver.MustChange, resolver.Active}

// IsBarred reports whether an account's state keeps its owner out until an administrator acts.
func IsBarred(state resolver.State) bool {
	return state == resolver.Disabled || state == resolver.Expired
}

// StateOf returns the graver of what a store and the service's marks say. It is empty if neither says anything.
func StateOf(stored resolver.State, marks store.Marks) resolver.State {
	var marked resolver.State
	switch {
	case marks.Disabled:
		marked = resolver.Disabled
	case !marks.Expires.IsZero() && marks.Expires.Before(time.Now()):
		marked = resolver.Expired
	case marks.MustChange:
		marked = resolver.MustChange
	default:
		return stored
	}
	if rank := slices.Index(States, stored); rank >= 0 && rank < slices.Index(States, marked) {
		return stored
	}
	return marked
}

// ownMarks returns those of a user in their own resolver. A switch writes them in each resolver that has the user.
func (r *Request) ownMarks(ctx context.Context, user realm.User) (store.Marks, error) {
	byUser, err := r.Kept().Marks(ctx, user.Source.Name(), user.ID)
	return byUser[user.ID], err
}

// WholeMarks also asks the resolvers that read the same store. This one may have been down when the switch
// was made, or may have been added since. One that is down counts only if it has a marked user of that name.
func (r *Request) WholeMarks(ctx context.Context, user realm.User) (store.Marks, error) {
	marks, err := r.ownMarks(ctx, user)
	if err != nil || user.ID == "" || !r.HasMarkedSiblings(ctx, user.Source) {
		return marks, err
	}
	aliases := r.Aliases(ctx, user)
	for _, alias := range aliases.Found {
		more, err := r.ownMarks(ctx, alias)
		if err != nil {
			return marks, err
		}
		marks = marks.Join(more)
	}
	for _, unknown := range aliases.Unknown {
		namesakes, err := r.Node.DB.MarksOfNames(ctx, unknown.Source.Name(), []string{unknown.Name})
		if err != nil {
			return marks, err
		}
		if StateOf("", marks.Join(namesakes[text.Fold(unknown.Name)])) != StateOf("", marks) {
			return marks, unknown.Err
		}
	}
	return marks, nil
}

// HasMarkedSiblings reports whether another resolver that may read the same store may have marked users.
func (r *Request) HasMarkedSiblings(ctx context.Context, source *realm.Source) bool {
	return slices.ContainsFunc(r.siblingsOf(source), func(other *realm.Source) bool { return r.Kept().MayHaveMarks(ctx, other.Name()) })
}

// ListedMarks is WholeMarks for many users, by id. It asks the other resolvers only about those who have a
// marked namesake there, so that a list costs no lookup for each of its users.
func (r *Request) ListedMarks(ctx context.Context, source *realm.Source, users ...resolver.User) (map[string]store.Marks, error) {
	if !r.Kept().MayHaveMarks(ctx, source.Name()) && !r.HasMarkedSiblings(ctx, source) {
		return nil, nil
	}
	byUser, err := r.Kept().Marks(ctx, source.Name(), resolver.IDs(users)...)
	if err != nil || !r.HasMarkedSiblings(ctx, source) {
		return byUser, err
	}
	whole := map[string]store.Marks{}
	maps.Copy(whole, byUser)
	for _, sibling := range r.siblingsOf(source) {
		names := make([]string, len(users))
		for i, user := range users {
			names[i] = likelyName(realm.User{User: user, Source: source}, sibling)
		}
		namesakes, err := r.Node.DB.MarksOfNames(ctx, sibling.Name(), names)
		if err != nil {
			return nil, err
		}
		for i, user := range users {
			known := whole[user.ID]
			if StateOf("", known.Join(namesakes[text.Fold(names[i])])) == StateOf("", known) {
				continue
			}
			if whole[user.ID], err = r.WholeMarks(ctx, realm.User{User: user, Source: source}); err != nil {
				return nil, err
			}
		}
	}
	return whole, nil
}

// ListedMarksOf is ListedMarks for one user.
func (r *Request) ListedMarksOf(ctx context.Context, user realm.User) (store.Marks, error) {
	byUser, err := r.ListedMarks(ctx, user.Source, user.User)
	return byUser[user.ID], err
}
