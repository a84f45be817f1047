package access

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Claim is a login name that a change gives its user in a resolver.
type Claim struct {
	Source *realm.Source
	Name   string
}

// gainedNames returns the login names that the user has after the change and had not before.
func (v view) gainedNames() []string {
	had := LoginNames(v.before)
	return slices.DeleteFunc(LoginNames(v.after), func(name string) bool { return slices.Contains(had, name) })
}

// LoginNames returns, sorted, the user's names and the values of their fields that serve as one.
func LoginNames(user realm.User) []string {
	if user.Source == nil {
		return nil
	}
	names := append([]string{user.Name}, user.OtherNames...)
	for name, field := range user.Source.Schema().Fields {
		if field.Login {
			names = append(names, user.Fields[name].Strings()...)
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" })
}

func claimsOf(views []view) (claims []Claim) {
	for _, v := range views {
		for _, name := range v.gainedNames() {
			claims = append(claims, Claim{Source: v.after.Source, Name: name})
		}
	}
	return claims
}

// Takeover is a name that passes from its owner in a realm to the user of a claim.
type Takeover struct {
	Claim
	Realm string
}

// PermitClaims refuses a name that is taken in the change's own resolver. Taking one from its owner in a
// realm is a change of that owner, and needs updateuser on them.
func (r *Request) PermitClaims(ctx context.Context, c *Change, claims []Claim) ([]Takeover, error) {
	var takeovers []Takeover
	for _, claim := range claims {
		if claim.Source == c.Source {
			if err := r.checkNameIsFree(ctx, c, claim); err != nil {
				return nil, err
			}
		}
		for _, realmName := range r.Snapshot.Realms.Holding(claim.Source.Name()) {
			taken, err := r.permitClaimIn(ctx, c, claim, r.Snapshot.Realms.Realm(realmName))
			if err != nil {
				return nil, err
			}
			if taken {
				takeovers = append(takeovers, Takeover{Claim: claim, Realm: realmName})
			}
		}
	}
	return takeovers, nil
}

func (r *Request) checkNameIsFree(ctx context.Context, c *Change, claim Claim) error {
	holder, err := claim.Source.Find(ctx, claim.Name, realm.Fresh)
	switch {
	case errors.Is(err, resolver.ErrAmbiguous), err == nil && holder.ID != c.ID:
		return fault.Taken.New("the name %q is taken in the resolver %s", claim.Name, claim.Source.Name())
	case errors.Is(err, resolver.ErrNotFound):
		return nil
	}
	return err
}

func (r *Request) permitClaimIn(ctx context.Context, c *Change, claim Claim, home *realm.Realm) (taken bool, err error) {
	place := slices.Index(home.Sources(), claim.Source)
	ahead, behind := home.Sources()[:place], home.Sources()[place:]
	if claim.Source == c.Source {
		behind = behind[1:] // checkNameIsFree has looked there.
	}
	for _, source := range behind {
		owner, err := source.Find(ctx, claim.Name, realm.Fresh)
		if errors.Is(err, resolver.ErrNotFound) || err == nil && r.IsSamePerson(ctx, c.User, owner) {
			continue
		}
		if anyHasName(ctx, ahead, claim.Name) {
			return false, nil
		}
		if err != nil {
			return true, r.permitUnknownOwner(claim, home, source, err)
		}
		return true, r.permitOwner(ctx, claim, home, owner)
	}
	return false, nil
}

func (r *Request) permitOwner(ctx context.Context, claim Claim, home *realm.Realm, owner realm.User) error {
	if !r.Caller.IsAdmin() {
		return nameIsOwned(claim, home)
	}
	err := r.Permit(ctx, UpdateUser, Target{User: owner, Realm: home.Name()})
	if err != nil && Translate(err, true).Kind == fault.Forbidden {
		return nameIsOwned(claim, home)
	}
	return err
}

// permitUnknownOwner is for a resolver that is down, or has the name twice. Whoever may edit all its users
// need not know which.
func (r *Request) permitUnknownOwner(claim Claim, home *realm.Realm, source *realm.Source, lookupErr error) error {
	if r.Caller.IsAdmin() {
		allowed, err := r.Allows(UpdateUser, Subject{Realm: home.Name(), Resolver: source.Name()})
		if err != nil || allowed && r.consentsForAll(UpdateUser, source) {
			return err
		}
	}
	if errors.Is(lookupErr, resolver.ErrAmbiguous) {
		return nameIsOwned(claim, home)
	}
	return lookupErr
}

func nameIsOwned(claim Claim, home *realm.Realm) error {
	return fault.Forbidden.New("the name %q is another user's in the realm %s, and taking it needs updateuser on them", claim.Name, home.Name())
}

func anyHasName(ctx context.Context, sources []*realm.Source, name string) bool {
	return slices.ContainsFunc(sources, func(source *realm.Source) bool {
		_, err := source.Find(ctx, name, realm.Fresh)
		return err == nil
	})
}
