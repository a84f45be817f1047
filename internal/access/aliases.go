package access

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Aliases are a user as the other resolvers have them that read the same row or entry. A resolver
// that is in no realm counts only if it has marked users, since nobody logs in through it.
type Aliases struct {
	Found []realm.User
	// Unknown are the resolvers that may have the user and could not say.
	Unknown []UnknownAlias
}

// UnknownAlias is a resolver that failed when it was asked for an alias.
type UnknownAlias struct {
	Source *realm.Source
	// Name is the one that the user would have there.
	Name string
	Err  error
}

// In returns the alias in one resolver. Without one, the user has no Source.
func (a Aliases) In(source *realm.Source) realm.User {
	for _, alias := range a.Found {
		if alias.Source == source {
			return alias
		}
	}
	return realm.User{}
}

// Aliases is FindAliases, asked once for each user until the request is refreshed.
func (r *Request) Aliases(ctx context.Context, user realm.User) Aliases {
	who := IdentityOf(user)
	aliases, known := r.aliases[who]
	if !known {
		aliases = r.FindAliases(ctx, user)
		if r.aliases == nil {
			r.aliases = map[store.Identity]Aliases{}
		}
		r.aliases[who] = aliases
	}
	return aliases
}

// KnownAliases returns what Aliases has found so far, and asks no store.
func (r *Request) KnownAliases(user realm.User) Aliases { return r.aliases[IdentityOf(user)] }

// FindAliases asks every resolver that may read a user's store for that same user.
func (r *Request) FindAliases(ctx context.Context, user realm.User) (aliases Aliases) {
	if user.ID == "" {
		return aliases
	}
	for _, source := range r.siblingsOf(user.Source) {
		if !r.isInARealm(source) && !r.Kept().MayHaveMarks(ctx, source.Name()) {
			continue
		}
		alias, err := counterpart(ctx, source, user, nil)
		switch {
		case err == nil:
			aliases.Found = append(aliases.Found, alias)
		case !errors.Is(err, resolver.ErrNotFound):
			aliases.Unknown = append(aliases.Unknown, UnknownAlias{Source: source, Name: likelyName(user, source), Err: err})
		}
	}
	return aliases
}

// siblingsOf returns the other resolvers that may read the same store.
func (r *Request) siblingsOf(source *realm.Source) (others []*realm.Source) {
	if _, shares := source.Backend().(resolver.Sharer); !shares {
		return nil
	}
	resolverType := r.Snapshot.Resolvers[source.Name()].Type
	for _, stored := range r.Snapshot.Stored.Resolvers {
		if stored.Type == resolverType && stored.Name != source.Name() {
			others = append(others, r.Snapshot.Realms.Source(stored.Name))
		}
	}
	return others
}

func (r *Request) isInARealm(source *realm.Source) bool {
	return len(r.Snapshot.Realms.Holding(source.Name())) > 0
}

// counterpart is resolver.Sharer's Counterpart.
func counterpart(ctx context.Context, source *realm.Source, user realm.User, changes resolver.Fields) (realm.User, error) {
	sharer, shares := source.Backend().(resolver.Sharer)
	if !shares {
		return realm.User{}, resolver.ErrNotFound
	}
	found := realm.User{Source: source}
	err := source.Call("find", func() (err error) {
		found.User, err = sharer.Counterpart(ctx, user.Source.Backend(), user.User, changes)
		return err
	})
	if err != nil {
		return realm.User{}, err
	}
	return found, nil
}

// likelyName is the user's field that another resolver logs in by, or else their own name.
func likelyName(user realm.User, other *realm.Source) string {
	for name, field := range user.Source.Schema().Fields {
		if field.Source == other.Schema().NameSource && user.Fields[name].String() != "" {
			return user.Fields[name].String()
		}
	}
	return user.Name
}

// IsSamePerson reports whether other is the user, or one of their aliases.
func (r *Request) IsSamePerson(ctx context.Context, user, other realm.User) bool {
	isOther := func(candidate realm.User) bool { return IdentityOf(candidate) == IdentityOf(other) }
	return isOther(user) || slices.ContainsFunc(r.Aliases(ctx, user).Found, isOther)
}

// IsCaller reports whether a user is the caller, through whichever resolver.
func (r *Request) IsCaller(ctx context.Context, user realm.User) bool {
	return !r.Caller.IsLocalAdmin() && r.IsSamePerson(ctx, user, r.Caller.User)
}
