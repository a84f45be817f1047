package account

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// UserRef is how a request names a user. For a caller with the role user it is ignored: they mean themself.
type UserRef struct {
	// Login may be "name@realm" or "realm\name". Name is taken as it stands, and ID wins over both.
	Login, Name, ID string
	Realm, Resolver string

	// byHandle marks one from Refer, which may be to nobody. key is what it was made from.
	byHandle bool
	key      string
}

// need is what a use case must be allowed to do to its target.
type need struct {
	// One of the actions is enough.
	actions []string
	// attribute is the key and value, for the actions on custom attributes.
	attribute *[2]string
	// inRealm says that the use case works on the user within one realm, the default if none is named.
	inRealm bool
	// writesStore says that it changes the user store, which every realm that holds it will see.
	writesStore bool
	// changesPassword admits a token that is good for nothing else.
	changesPassword bool
	// ownIsFree lets users do it to themselves without a policy.
	ownIsFree bool
}

// target is a user whom the caller may act on, and the realm in which they may.
type target struct {
	realm.User
	realm string
}

// area is where a request's parameters say that its user is.
type area struct {
	name string
	// realms are those in which the right may be held. "" stands for a resolver outside any of them.
	realms    []string
	resolvers []string
	// flaw is what is wrong with the parameters. It is told only to those who are allowed there.
	flaw error
}

func (r *Request) areaOf(ref UserRef, inRealm bool) area {
	realms := r.snap.Realms
	name, realmName := realms.Split(ref.Login, ref.Realm)
	if inRealm || ref.Resolver == "" {
		realmName = cmp.Or(realmName, realms.Default())
	}
	a := area{name: cmp.Or(ref.Name, name), realms: []string{realmName}, resolvers: []string{cmp.Or(ref.Resolver, policy.Any)}}
	r.entry.User, r.entry.Realm, r.entry.Resolver = a.name, realmName, ref.Resolver
	switch named := realms.Realm(realmName); {
	case realmName == "" && (inRealm || ref.Resolver == ""):
		a.realms, a.flaw = []string{policy.Any}, errNoRealm
	case realmName != "" && named == nil:
		a.flaw = noSuchRealm(realmName)
	case ref.Resolver == "" && len(named.Resolvers()) == 0:
		a.flaw = resolver.ErrNotFound
	case ref.Resolver == "":
		a.resolvers = named.Resolvers()
	case realms.Source(ref.Resolver) == nil:
		a.realms, a.flaw = []string{""}, noSuchResolver(ref.Resolver)
	case named == nil:
		a.realms = r.realmsOf(ref.Resolver)
	case !named.Holds(ref.Resolver):
		a.realms, a.flaw = []string{""}, fault.NoSuchUser.New("the realm %s does not hold the resolver %s", realmName, ref.Resolver)
	}
	return a
}

// realmsOf returns the realms that hold a resolver, the default first, or "" alone if none does.
func (r *Request) realmsOf(resolverName string) []string {
	holders := r.snap.Realms.Holding(resolverName)
	if i := slices.Index(holders, r.snap.Realms.Default()); i > 0 {
		holders[0], holders[i] = holders[i], holders[0]
	}
	if len(holders) == 0 {
		return []string{""}
	}
	return holders
}

// locate finds a user and makes sure that the caller may act on them. Whoever may not learns nothing
// about them, not even whether they exist.
func (r *Request) locate(ctx context.Context, ref UserRef, n need) (target, error) {
	if !r.IsAdmin() {
		return r.locateSelf(ctx, n)
	}
	a := r.areaOf(ref, n.inRealm)
	user, err := realm.User{}, a.flaw
	// A read saves this question unless its lookup fails. The answer is the same.
	if err == nil && r.origin.Changes {
		err = r.permitUnknown(a, n, policy.Any)
	}
	if err == nil {
		user, err = r.findIn(ctx, a, ref)
	}
	if err != nil {
		name := policy.Any
		if errors.Is(err, resolver.ErrNotFound) || errors.Is(err, resolver.ErrAmbiguous) {
			name = a.name
		}
		return target{}, cmp.Or(r.permitUnknown(a, n, name), err)
	}
	r.concerns(r.entry.Realm, user)
	realmName, err := r.permit(n, a.realms, func(realmName string) subject { return r.about(ctx, realmName, user) })
	return target{user, realmName}, err
}

func (r *Request) locateSelf(ctx context.Context, n need) (target, error) {
	self := target{r.caller.User, r.caller.Realm}
	if r.caller.PasswordOnly && !n.changesPassword {
		return self, errPasswordOnly
	}
	if n.ownIsFree {
		return self, nil
	}
	n.writesStore = false // The other realms' limits are on administrators.
	_, err := r.permit(n, []string{self.realm}, func(string) subject { return r.self(ctx) })
	return self, err
}

func (r *Request) findIn(ctx context.Context, a area, ref UserRef) (realm.User, error) {
	age := realm.Age(!r.origin.Changes)
	switch source := r.snap.Realms.Source(ref.Resolver); {
	case source != nil && ref.ID != "":
		return source.ByID(ctx, ref.ID)
	case a.name == "" && ref.byHandle:
		return realm.User{}, resolver.ErrNotFound
	case a.name == "":
		return realm.User{}, fault.Invalid.New("user is required")
	case source != nil:
		return source.Find(ctx, a.name, age)
	}
	return r.snap.Realms.Realm(a.realms[0]).Find(ctx, a.name, age)
}

// permitUnknown is permit for a user of whom at most the name is known.
func (r *Request) permitUnknown(a area, n need, name string) (err error) {
	for _, resolverName := range a.resolvers {
		_, err = r.permit(n, a.realms, func(realmName string) subject { return subject{realm: realmName, resolver: resolverName, user: name} })
		if !fault.Is(err, fault.Forbidden) {
			break
		}
	}
	return err
}

// permit returns the first of the realms in which the caller has what is needed.
func (r *Request) permit(n need, realms []string, about func(realmName string) subject) (string, error) {
	var refusal error
	for _, realmName := range realms {
		target := about(realmName)
		decision, err := r.decideNeed(n, target)
		if decision.Allowed && n.writesStore {
			decision, err = r.decideInOtherRealms(n, decision, target, about)
		}
		if target.info != nil || !decision.Allowed {
			r.cite(decision)
		}
		if decision.Allowed {
			if realmName != policy.Any {
				r.entry.Realm = cmp.Or(r.entry.Realm, realmName)
			}
			return realmName, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	if n.attribute != nil && refusal == nil {
		refusal = fault.Forbidden.New("the policies do not allow you %s for this key and value; GET /user/editable_attributes/ shows what is allowed", n.actions[0])
	}
	return "", cmp.Or(refusal, forbidden(n.actions[0]))
}

func (r *Request) decideNeed(n need, about subject) (decision policy.Decision, err error) {
	for _, action := range n.actions {
		question := r.question(action, about)
		if n.attribute != nil {
			question.Key, question.Value = n.attribute[0], n.attribute[1]
		}
		if decision, err = r.decide(question); err != nil || decision.Allowed {
			break
		}
	}
	return decision, err
}

// decideInOtherRealms holds a write to a store against the other realms that will see it. A superuser
// realm must allow it too, since its users are administrators, and a deny rule counts in any.
func (r *Request) decideInOtherRealms(n need, granted policy.Decision, target subject, about func(string) subject) (policy.Decision, error) {
	for _, other := range r.snap.Realms.Holding(target.resolver) {
		if other == target.realm {
			continue
		}
		question, mustAllow := r.question(n.actions[0], about(other)), r.svc.isSuperuserRealm(other)
		if !mustAllow {
			question.User, question.Header = policy.Any, nil // Deny rules have no conditions.
		}
		decision, err := r.decide(question)
		if rule := decision.Decisive(); err != nil || !decision.Allowed && (mustAllow || rule != nil && rule.Deny) {
			return decision, err
		}
	}
	return granted, nil
}

func noSuchRealm(name string) error {
	return fault.NotFound.New("there is no realm %q; GET /realm/ lists them", name)
}

func noSuchResolver(name string) error {
	return fault.NotFound.New("there is no resolver %q; GET /resolver/ lists them", name)
}
