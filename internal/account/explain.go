package account

import (
	"cmp"
	"context"
	"errors"
	"net/netip"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Question is a request that somebody might make. What is left empty may be anything, but the realm of
// an administrator who is named: that is then a local one.
type Question struct {
	Scope, Action         string
	AdminUser, AdminRealm string
	Realm, Resolver, User string
	Key, Value, Client    string
}

// Answer is how the policies would decide a Question.
type Answer struct {
	policy.Explanation
	// Policies are the stored ones that matched.
	Policies []policy.Policy
}

// Explain decides a Question with the user's real fields, and this request's headers and time.
func (r *Request) Explain(ctx context.Context, q Question) (Answer, error) {
	if err := r.requireGlobal(policy.PolicyRead); err != nil {
		return Answer{}, err
	}
	if q.Scope == "" || q.Action == "" {
		return Answer{}, fault.Invalid.New("scope and action are required")
	}
	about := wholeService
	if definition, _ := policy.Define(q.Scope, q.Action); !definition.Global {
		var err error
		if about, err = r.subjectOf(ctx, q); err != nil {
			return Answer{}, err
		}
	}
	request := r.question(q.Action, about)
	request.Scope, request.Key, request.Value = q.Scope, cmp.Or(q.Key, policy.Any), cmp.Or(q.Value, policy.Any)
	request.AdminUser, request.AdminRealm = policy.Any, cmp.Or(realm.Normalize(q.AdminRealm), policy.Any)
	if q.AdminUser != "" {
		request.AdminUser, request.AdminRealm = r.snap.Realms.Split(q.AdminUser, q.AdminRealm)
	}
	if request.AdminLinks = nil; q.AdminUser != "" && request.AdminRealm != "" {
		admin, err := r.subjectOf(ctx, Question{User: q.AdminUser, Realm: request.AdminRealm})
		if err != nil {
			return Answer{}, err
		}
		request.AdminUser, request.AdminLinks = admin.user, admin.links
	}
	if request.AnyClient = q.Client == ""; !request.AnyClient {
		client, err := netip.ParseAddr(q.Client)
		if err != nil {
			return Answer{}, fault.Invalid.New("client must be an IP address")
		}
		request.Client = client.Unmap()
	}
	explanation, err := r.snap.Policies.Explain(request)
	answer := Answer{Explanation: explanation}
	for _, name := range explanation.Sources() {
		if stored, found := r.snap.Policy(name); found {
			answer.Policies = append(answer.Policies, stored)
		}
	}
	return answer, err
}

// subjectOf looks the question's user up. One who does not exist is known by name alone.
func (r *Request) subjectOf(ctx context.Context, q Question) (subject, error) {
	name, realmName := r.snap.Realms.Split(q.User, q.Realm)
	if name != "" {
		realmName = cmp.Or(realmName, r.snap.Realms.Default())
	}
	about := subject{realm: cmp.Or(realmName, policy.Any), resolver: cmp.Or(q.Resolver, policy.Any), user: cmp.Or(name, policy.Any)}
	user, err := realm.User{}, resolver.ErrNotFound
	switch source, home := r.snap.Realms.Source(q.Resolver), r.snap.Realms.Realm(realmName); {
	case name == "":
	case source != nil:
		user, err = source.Find(ctx, name, realm.Cached)
	case home != nil && q.Resolver == "":
		user, err = home.Find(ctx, name, realm.Cached)
	}
	if errors.Is(err, resolver.ErrNotFound) || errors.Is(err, resolver.ErrAmbiguous) {
		return about, nil
	} else if err != nil {
		return about, err
	}
	return r.about(ctx, realmName, user), nil
}
