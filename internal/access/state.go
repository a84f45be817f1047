package access

import (
	"context"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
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

// Marks returns those of a user in their own resolver. A switch writes them in each resolver that has the user.
func (r *Request) Marks(ctx context.Context, user realm.User) (store.Marks, error) {
	byUser, err := r.Node.DB.Marks(ctx, user.Source.Name(), user.ID)
	return byUser[user.ID], err
}

// WholeMarks also asks the resolvers that read the same store. This one may have been down when the switch
// was made, or may have been added since. One that is down counts only if it has a marked user of that name.
func (r *Request) WholeMarks(ctx context.Context, user realm.User) (store.Marks, error) {
	marks, err := r.Marks(ctx, user)
	var others []string
	for _, source := range r.sourcesBeside(user.Source) {
		others = append(others, source.Name())
	}
	if err != nil || others == nil || user.ID == "" {
		return marks, err
	}
	if anyMarked, err := r.Node.DB.HasMarks(ctx, others); err != nil || !anyMarked {
		return marks, err
	}

	aliases := r.Aliases(ctx, user)
	for _, alias := range aliases.Found {
		more, err := r.Marks(ctx, alias)
		if err != nil {
			return marks, err
		}
		marks = marks.Join(more)
	}
	for _, unknown := range aliases.Unknown {
		namesakes, err := r.Node.DB.MarksByName(ctx, unknown.Source.Name(), unknown.Name)
		if err != nil {
			return marks, err
		}
		for _, more := range namesakes {
			if StateOf("", marks.Join(more)) != StateOf("", marks) {
				return marks, unknown.Err
			}
		}
	}
	return marks, nil
}
