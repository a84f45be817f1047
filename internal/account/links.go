package account

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// kept reads what the service keeps about some users of one resolver in one realm. Each part is read
// when a policy first asks for it, and for all of them together. A nil kept has nothing.
type kept struct {
	attributes func() (map[string]resolver.Fields, error)
	links      func() (map[string][]string, error)
}

func (r *Request) keptAbout(ctx context.Context, realmName string, source *realm.Source, ids ...string) *kept {
	db := r.svc.db
	return &kept{
		attributes: sync.OnceValues(func() (map[string]resolver.Fields, error) {
			return db.Attributes(ctx, realmName, source.Name(), ids...)
		}),
		links: sync.OnceValues(func() (map[string][]string, error) {
			groups, groupsErr := db.GroupsOf(ctx, realmName, source.Name(), ids...)
			roles, rolesErr := db.Roles(ctx, realmName, source.Name(), ids...)
			links := map[string][]string{}
			for _, id := range ids {
				for _, group := range groups[id] {
					links[id] = append(links[id], policy.GroupLink(group.Name))
				}
				for _, role := range roles[id] {
					links[id] = append(links[id], policy.RoleLink(role))
				}
			}
			return links, errors.Join(groupsErr, rolesErr)
		}),
	}
}

// subject describes one of the users to the policies.
func (k *kept) subject(realmName string, user realm.User) subject {
	about := subject{realm: realmName, resolver: user.Source.Name(), user: user.Name}
	about.info = func(key string) (resolver.Value, bool, error) {
		// A field of the store is never read from a custom attribute, not even while it is empty.
		if _, isField := user.Source.Schema().Fields[key]; isField || k == nil || key == resolver.FieldName || key == resolver.FieldID {
			value, found := user.Get(key)
			return value, found, nil
		}
		if key == "state" {
			return resolver.Text(string(user.State)), user.State != "", nil
		}
		byUser, err := k.attributes()
		value, found := byUser[user.ID][key]
		return value, found, err
	}
	if k != nil {
		about.links = func() ([]string, error) {
			byUser, err := k.links()
			return byUser[user.ID], err
		}
	}
	return about
}

// guardLinks refuses a change to a group or role that makes administrators what they are, unless the
// caller could as well rewrite the policies.
func (r *Request) guardLinks(links ...string) error {
	for _, link := range links {
		if !r.snap.Policies.Empowers(link) {
			continue
		}
		if err := r.require(policy.PolicyWrite, wholeService); fault.Is(err, fault.Forbidden) {
			return fault.Forbidden.New("a policy for administrators names %s, so changing it needs policywrite", link)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// checkLinkName holds a group's or a role's name to what a policy's list can spell.
func checkLinkName(kind, name string) error {
	if checkName(name) != nil || strings.ContainsAny(name, "*,") || strings.TrimSpace(name) != name {
		return fault.Invalid.New("a %s's name is one line of 1 to %d characters, without * or a comma", kind, maxNameLength)
	}
	return nil
}
