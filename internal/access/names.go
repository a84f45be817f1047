package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// ReadLogin is realm.Set's Split for a request that is no login. Where that names realms or a resolver, it
// means the user there who has the whole name, if there is one: fay@example.org may not be fay.
func (r *Request) ReadLogin(ctx context.Context, login string, realmNames []string, resolverName string) (name, realmInLogin string) {
	realms := r.Snapshot.Realms
	name, realmInLogin = realms.Split(login, "")
	whole := strings.TrimSpace(login)
	readings := []string{name}
	if len(realmNames) > 0 {
		readings = realms.Readings(login)
	}
	readings = slices.Compact(append([]string{whole}, readings...))

	last := len(readings) - 1
	for _, reading := range readings[:last] {
		if !r.mayBeTaken(ctx, reading, realmNames, resolverName) {
			continue
		}
		if reading == whole {
			return whole, ""
		}
		return reading, realmInLogin
	}
	return readings[last], realmInLogin
}

// mayBeTaken is also true where a store cannot say, so that an outage never turns a request to somebody else.
func (r *Request) mayBeTaken(ctx context.Context, name string, realmNames []string, resolverName string) bool {
	realms := r.Snapshot.Realms
	mayHave := func(source *realm.Source) bool {
		_, err := source.Find(ctx, name, r.LookupAge())
		return !errors.Is(err, resolver.ErrNotFound)
	}
	if source := realms.Source(resolverName); source != nil {
		return mayHave(source)
	}
	for _, realmName := range realmNames {
		if home := realms.Realm(realm.Normalize(realmName)); home != nil && slices.ContainsFunc(home.Sources(), mayHave) {
			return true
		}
	}
	return false
}

// Settle returns a reference whose Login has been read into a Name and a Realm.
func (r *Request) Settle(ctx context.Context, ref Ref) Ref {
	if ref.Login == "" || ref.Name != "" {
		return ref
	}
	var realmNames []string
	if ref.Realm != "" {
		realmNames = []string{ref.Realm}
	}
	name, realmInLogin := r.ReadLogin(ctx, ref.Login, realmNames, ref.Resolver)
	ref.Login, ref.Name, ref.Realm = "", name, cmp.Or(ref.Realm, realmInLogin)
	return ref
}
