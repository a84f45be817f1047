package ldap

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
)

var groupClasses = []string{"groupOfNames", "top"}

// groups is the branch of a realm's groups.
type groups struct {
	*query
	at node
	// rest are the groups that are yet to be judged, once isListed.
	rest     []users.Group
	isListed bool
	// asserted has, by group, those of its members that the filter names. Judging "is this user in it?"
	// thereby costs one lookup, however large the groups are.
	asserted map[string][]string
	// readsAllMembers says that the filter asks something else about members.
	readsAllMembers bool
}

func (g *groups) done() bool {
	return g.isListed && len(g.rest) == 0 || !mayAcceptGroup(g.filter)
}

func (*groups) isCostly() bool { return false }

// mayAcceptGroup spares a search for people the list of groups.
func mayAcceptGroup(f *filter) bool {
	switch f.kind {
	case and:
		return !slices.ContainsFunc(f.children, func(child filter) bool { return !mayAcceptGroup(&child) })
	case or:
		return slices.ContainsFunc(f.children, func(child filter) bool { return mayAcceptGroup(&child) })
	case not:
		return true
	}
	if f.attribute == ldapschema.ObjectClass {
		return slices.ContainsFunc(groupClasses, f.accepts)
	}
	return slices.Contains([]*ldapschema.Attribute{ldapschema.CN, ldapschema.Member, ldapschema.EntryUUID, ldapschema.EntryDN}, f.attribute)
}

// next reads one group, since each may have any number of members.
func (g *groups) next(ctx context.Context, v view, _ int) ([]entry, error) {
	if !g.isListed {
		return nil, g.list(ctx, v)
	}
	group := g.rest[0]
	g.rest = g.rest[1:]
	e := g.entryOf(group, g.asserted[group.Name])
	if g.readsAllMembers || g.selection.has(ldapschema.Member) && g.filter.judge(e) == yes {
		members, err := g.membersOf(ctx, v, group)
		if err != nil {
			return nil, err
		}
		e = g.entryOf(group, members)
	}
	return []entry{e}, nil
}

func (g *groups) list(ctx context.Context, v view) (err error) {
	g.isListed = true
	if g.rest, err = v.realms.Groups(ctx, g.at.realm); err != nil {
		return err
	}
	if g.at.name != "" {
		g.rest = slices.DeleteFunc(g.rest, func(group users.Group) bool { return !text.SameName(squeeze(group.Name), squeeze(g.at.name)) })
	}
	named := &users.Walk{Realm: g.at.realm, OfMembers: true, Details: users.Details{Groups: true}}
	g.filter.eachTerm(func(term *filter) {
		if term.attribute != ldapschema.Member {
			return
		}
		if term.kind != equal {
			g.readsAllMembers = true
		} else if person, _ := g.tree.locate(term.sent); person.kind == personNode && person.realm == g.at.realm {
			named.Lookups = append(named.Lookups, users.Lookup{Name: person.name})
		}
	})
	g.asserted = map[string][]string{}
	return g.eachMember(ctx, v, named, func(dn string, member users.Listing) {
		for _, name := range member.Groups {
			g.asserted[name] = append(g.asserted[name], dn)
		}
	})
}

func (g *groups) membersOf(ctx context.Context, v view, group users.Group) (dns []string, err error) {
	walk := &users.Walk{Realm: g.at.realm, OfMembers: true, Lookups: []users.Lookup{{Group: group.UUID}}}
	err = g.eachMember(ctx, v, walk, func(dn string, _ users.Listing) { dns = append(dns, dn) })
	return dns, err
}

func (g *groups) eachMember(ctx context.Context, v view, walk *users.Walk, visit func(dn string, member users.Listing)) error {
	for !walk.Done() {
		members, err := v.realms.Next(ctx, walk, maxBatch)
		if err != nil {
			return err
		}
		for _, member := range members {
			visit(g.tree.dn(node{personNode, g.at.realm, member.Name}), member)
		}
	}
	return nil
}

func (g *groups) entryOf(group users.Group, members []string) entry {
	e := newEntry(g.tree.dn(node{groupNode, g.at.realm, group.Name}), groupClasses)
	e.add(ldapschema.CN, group.Name)
	e.add(ldapschema.Member, members...)
	e.add(ldapschema.EntryUUID, group.UUID)
	return e
}
