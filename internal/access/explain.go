package access

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Hypothesis is a request that somebody might make. What is left empty may be anything, but the realm of
// an administrator who is named: that is then a local one.
type Hypothesis struct {
	Scope, Action         string
	AdminUser, AdminRealm string
	Realm, Resolver, User string
	Key, Value, Client    string
}

// Explain decides a hypothesis with the users' real fields, and with this request's headers and time.
func (r *Request) Explain(ctx context.Context, h Hypothesis) (policy.Explanation, error) {
	about := wholeService
	if definition, _ := policy.Define(h.Scope, h.Action); !definition.Global {
		var err error
		if about, _, err = r.lookUp(ctx, h.User, h.Realm, h.Resolver); err != nil {
			return policy.Explanation{}, err
		}
	}
	question := r.Question(h.Action, about)
	question.Scope = h.Scope
	question.Key, question.Value = cmp.Or(h.Key, policy.Any), cmp.Or(h.Value, policy.Any)
	if err := r.setAdministrator(ctx, &question, h); err != nil {
		return policy.Explanation{}, err
	}
	if err := setClient(&question, h.Client); err != nil {
		return policy.Explanation{}, err
	}
	return r.Snapshot.Policies.Explain(question)
}

// setAdministrator puts the hypothesis' administrator in the place of the one who asks.
func (r *Request) setAdministrator(ctx context.Context, question *policy.Request, h Hypothesis) error {
	question.AdminLinks = nil
	if h.AdminUser == "" {
		question.AdminUser = policy.Any
		question.AdminRealm = cmp.Or(realm.Normalize(h.AdminRealm), policy.Any)
		return nil
	}
	question.AdminUser, question.AdminRealm = r.Snapshot.Realms.Split(h.AdminUser, h.AdminRealm)
	if question.AdminRealm == "" {
		return nil
	}
	administrator, _, err := r.lookUp(ctx, h.AdminUser, question.AdminRealm, "")
	question.AdminUser, question.AdminLinks = administrator.User, administrator.links
	return err
}

func setClient(question *policy.Request, address string) error {
	if address == "" {
		question.AnyClient = true
		return nil
	}
	client, err := netip.ParseAddr(address)
	if err != nil {
		return fault.Invalid.New("client must be an IP address")
	}
	question.Client = client.Unmap()
	return nil
}

// lookUp describes somebody whom a hypothesis names. One who does not exist is known by name alone, and
// the user then has no Source.
func (r *Request) lookUp(ctx context.Context, login, realmName, resolverName string) (Subject, realm.User, error) {
	realms := r.Snapshot.Realms
	name, realmName := realms.Split(login, realmName)
	if name != "" && realmName == "" {
		realmName = realms.Default()
	}
	byName := Subject{Realm: cmp.Or(realmName, policy.Any), Resolver: cmp.Or(resolverName, policy.Any), User: cmp.Or(name, policy.Any)}

	user, err := realm.User{}, resolver.ErrNotFound
	source, home := realms.Source(resolverName), realms.Realm(realmName)
	switch {
	case name == "":
	case source != nil:
		user, err = source.Find(ctx, name, realm.Cached)
	case home != nil && resolverName == "":
		user, err = home.Find(ctx, name, realm.Cached)
	}
	if NamesNobody(err) {
		return byName, realm.User{}, nil
	}
	if err != nil {
		return Subject{}, realm.User{}, err
	}
	return r.About(ctx, realmName, user), user, nil
}
