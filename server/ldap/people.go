package ldap

import (
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
)

// personClasses include extensibleObject for the stores' other fields and the custom attributes.
var personClasses = []string{"inetOrgPerson", "organizationalPerson", "person", "ldapPublicKey", "extensibleObject", "top"}

// people is the branch of a realm's users.
type people struct {
	tree tree
	walk users.Walk
	// only, unless empty, is the name in the DN that was asked for. A user's other login names have no entry.
	only string
}

func (q *query) people(at node) *people {
	p := &people{tree: q.tree, walk: users.Walk{Realm: at.realm, Details: q.details()}, only: at.name}
	if at.name == "" {
		p.walk.Lookups = q.tree.lookupsFor(q.filter, at.realm)
	} else {
		p.walk.Lookups = byName(at.name)
	}
	return p
}

// details are those that the query reads or returns.
func (q *query) details() users.Details {
	wanted := q.selection
	wanted.named = slices.Clip(wanted.named)
	q.filter.eachTerm(func(term *filter) { wanted.named = append(wanted.named, term.attribute) })
	return users.Details{
		DisplayName: wanted.has(ldapschema.CN) || wanted.has(ldapschema.DisplayName),
		Attributes:  wanted.ordinary || slices.ContainsFunc(wanted.named, (*ldapschema.Attribute).MayBeCustom),
		Groups:      wanted.has(ldapschema.MemberOf),
		Keys:        wanted.has(ldapschema.SSHKey),
		UUID:        wanted.has(ldapschema.EntryUUID),
	}
}

func (p *people) done() bool { return p.walk.Done() }

func (p *people) isCostly() bool { return !p.walk.Lookups[0].IsDirect() }

func (p *people) next(ctx context.Context, directory users.Directory, limit int) ([]entry, error) {
	listings, err := directory.Next(ctx, &p.walk, limit)
	entries := make([]entry, 0, len(listings))
	for i := range listings {
		if p.only == "" || text.SameName(squeeze(p.only), squeeze(listings[i].Name)) {
			entries = append(entries, p.entryOf(&listings[i]))
		}
	}
	if p.only != "" && len(entries) > 0 { // The lookups start with the most exact spelling.
		p.walk.Lookups = nil
		return entries[:1], err
	}
	return entries, err
}

func (p *people) entryOf(user *users.Listing) entry {
	e := newEntry(p.tree.dn(node{personNode, p.walk.Realm, user.Name}), personClasses)
	e.add(ldapschema.UID, user.Name)
	e.add(ldapschema.CN, user.DisplayName)
	e.add(ldapschema.DisplayName, user.DisplayName)
	for _, usual := range ldapschema.Usual {
		e.add(usual, user.Fields[usual.Field].Strings()...)
	}
	groups := make([]string, len(user.Groups))
	for i, name := range user.Groups {
		groups[i] = p.tree.dn(node{groupNode, p.walk.Realm, name})
	}
	e.add(ldapschema.MemberOf, groups...)
	e.hidesGroups = user.HidesGroups
	e.add(ldapschema.SSHKey, user.Keys...)
	e.add(ldapschema.Login, user.Logins...)
	e.add(ldapschema.Resolver, user.Source.Name())
	e.add(ldapschema.ID, user.ID)
	e.add(ldapschema.State, string(user.State))
	e.add(ldapschema.EntryUUID, user.UUID)
	if p.walk.Details.Attributes {
		e.addOtherFields(user)
		e.addCustom(user)
	}
	return e
}

func isUsual(field string) bool {
	return slices.ContainsFunc(ldapschema.Usual, func(usual *ldapschema.Attribute) bool { return usual.Field == field })
}

func (e *entry) addOtherFields(user *users.Listing) {
	var others []string
	for field := range user.Fields {
		if !isUsual(field) {
			others = append(others, field)
		}
	}
	slices.Sort(others)
	for _, field := range others {
		if kind := ldapschema.OfCustom(field); kind != nil && e.values(kind) == nil {
			e.add(kind, user.Fields[field].Strings()...)
		}
	}
}

// addCustom leaves out a key that LDAP could not tell from a field of the store, even an empty one, or from another key.
func (e *entry) addCustom(user *users.Listing) {
	if len(user.Custom) == 0 {
		return
	}
	bearers := map[string]int{}
	for _, names := range []iter.Seq[string]{maps.Keys(user.Source.Schema().Fields), maps.Keys(user.Custom)} {
		for name := range names {
			bearers[strings.ToLower(ldapschema.Named(name).Name)]++
		}
	}
	for _, key := range slices.Sorted(maps.Keys(user.Custom)) {
		if kind := ldapschema.OfCustom(key); kind != nil && bearers[strings.ToLower(kind.Name)] == 1 {
			e.add(kind, user.Custom[key].Strings()...)
		}
	}
}
