package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Ref is how a request names a user. For a caller with the role user it is ignored: they mean themself.
type Ref struct {
	// Login may be "name@realm" or "realm\name". Name is taken as it stands, and ID wins over both.
	Login, Name, ID string
	Realm, Resolver string

	// Label is the permanent id that the reference was made from, if any, for messages.
	Label string
	// Nobody marks a reference that is known to name no user.
	Nobody bool
}

// Target is a user whom the caller may act on, and the realm in which they may.
type Target struct {
	realm.User
	Realm string
	// OtherRealms, for a user who is to be created, may allow that in the place of Realm.
	OtherRealms []string
}

// Identity returns who the target is.
func (t Target) Identity() store.Identity { return IdentityOf(t.User) }

// Place is where a reference says that its user is.
type Place struct {
	// Name is the login name, without a realm.
	Name string
	// Realms are those in which the right may be held. "" stands for a resolver outside any of them.
	Realms    []string
	Resolvers []string
	// ParamErr is what is wrong with the reference. It is told only to those who are allowed there.
	ParamErr error
}

// PlaceOf reads a reference, without asking any store.
func (r *Request) PlaceOf(ref Ref, op Operation) Place {
	realms := r.Snapshot.Realms
	name, realmName := realms.Split(ref.Login, ref.Realm)
	needsRealm := op.inRealm || ref.Resolver == ""
	if needsRealm && realmName == "" {
		realmName = realms.Default()
	}
	place := Place{Name: cmp.Or(ref.Name, name), Realms: []string{realmName}, Resolvers: []string{cmp.Or(ref.Resolver, policy.Any)}}
	r.Audit.User, r.Audit.Realm, r.Audit.Resolver = place.Name, realmName, ref.Resolver

	named := realms.Realm(realmName)
	switch {
	case needsRealm && realmName == "":
		place.Realms = []string{policy.Any}
		place.ParamErr = ErrNoRealm
	case realmName != "" && named == nil:
		place.ParamErr = NoSuchRealm(realmName)
	case ref.Resolver == "" && len(named.Resolvers()) == 0:
		place.ParamErr = resolver.ErrNotFound
	case ref.Resolver == "":
		place.Resolvers = named.Resolvers()
	case realms.Source(ref.Resolver) == nil:
		place.Realms = []string{""}
		place.ParamErr = noSuchResolver(ref.Resolver)
	case named == nil:
		place.Realms = r.RealmsOf(ref.Resolver)
	case !named.Holds(ref.Resolver):
		place.Realms = []string{""}
		place.ParamErr = fault.NoSuchUser.New("the realm %s does not hold the resolver %s", realmName, ref.Resolver)
	}
	return place
}

// RealmsOf returns the realms that hold a resolver, the default first, or "" alone if none does.
func (r *Request) RealmsOf(resolverName string) []string {
	holders := r.Snapshot.Realms.Holding(resolverName)
	if len(holders) == 0 {
		return []string{""}
	}
	if i := slices.Index(holders, r.Snapshot.Realms.Default()); i > 0 {
		holders[0], holders[i] = holders[i], holders[0]
	}
	return holders
}

// Locate finds a user and makes sure that the caller may act on them. Whoever may not learns nothing
// about them, not even whether they exist.
func (r *Request) Locate(ctx context.Context, ref Ref, op Operation) (Target, error) {
	if err := r.Caller.Admit(op); err != nil {
		return Target{}, err
	}
	if !r.Caller.IsAdmin() || op.onSelf {
		self := Target{User: r.Caller.User, Realm: r.Caller.Realm}
		return self, r.Permit(ctx, op, self)
	}
	ref = r.Settle(ctx, ref)
	place := r.PlaceOf(ref, op)
	// Writes check the policy before the lookup, so that a refused caller causes no load on the store.
	if r.Origin.Changes {
		if err := r.PermitUnknown(op, place, policy.Any); err != nil {
			return Target{}, err
		}
	}
	user, err := r.find(ctx, place, ref)
	if err != nil {
		return Target{}, r.hideFailedLookup(op, place, err)
	}
	r.Audit.Concerns(r.Audit.Realm, user)
	realmName, err := r.permitIn(ctx, op, place.Realms, user)
	return Target{User: user, Realm: realmName}, err
}

func (r *Request) find(ctx context.Context, place Place, ref Ref) (realm.User, error) {
	source := r.Snapshot.Realms.Source(ref.Resolver)
	switch {
	case place.ParamErr != nil:
		return realm.User{}, place.ParamErr
	case ref.Nobody:
		return realm.User{}, resolver.ErrNotFound
	case source != nil && ref.ID != "":
		return source.ByID(ctx, ref.ID)
	case place.Name == "":
		return realm.User{}, fault.Invalid.New("user is required")
	case source != nil:
		return source.Find(ctx, place.Name, r.LookupAge())
	}
	return r.Snapshot.Realms.Realm(place.Realms[0]).Find(ctx, place.Name, r.LookupAge())
}

// hideFailedLookup returns a refusal in place of the lookup's error, unless the caller could have acted
// on such a user.
func (r *Request) hideFailedLookup(op Operation, place Place, lookupErr error) error {
	name := policy.Any
	if NamesNobody(lookupErr) {
		name = place.Name
	}
	if err := r.PermitUnknown(op, place, name); err != nil {
		return err
	}
	return lookupErr
}
