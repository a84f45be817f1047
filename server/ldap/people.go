package ldap

import (
	"cmp"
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

// people is the branch of a realm's users, or of a resolver's.
type people struct {
	tree tree
	// at has a name if one user's DN was asked for. Their other login names have no entry.
	at   node
	walk users.Walk
}

func (q *query) people(at node) *people {
	p := &people{tree: q.tree, at: at, walk: users.Walk{Realm: at.realm, Details: q.details(), Lookups: byName(at.name)}}
	if at.name == "" {
		p.walk.Lookups = q.tree.lookupsFor(q.filter, at.realm)
	}
	if at.isForLink() { // The MFA server must find whom this service finds by a name, and nobody else.
		p.walk.Lookups = slices.DeleteFunc(slices.Clone(p.walk.Lookups), func(lookup users.Lookup) bool { return lookup.IsLoose })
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

func (p *people) next(ctx context.Context, v view, limit int) (entries []entry, err error) {
	var listings []users.Listing
	entryOf := p.personEntry
	if p.at.isForLink() {
		listings, err = v.stores.Next(ctx, p.at.realm, &p.walk, limit)
		entryOf = p.storeUserEntry
	} else {
		listings, err = v.realms.Next(ctx, &p.walk, limit)
	}
	for i := range listings {
		if p.at.name == "" {
			entries = append(entries, entryOf(&listings[i]))
		} else if text.SameName(squeeze(p.at.name), squeeze(listings[i].Name)) {
			p.walk.Lookups = nil // They start with the most exact spelling.
			return []entry{entryOf(&listings[i])}, err
		}
	}
	return entries, err
}

// commonEntry has what a user has under a realm and under a resolver alike.
func commonEntry(dn string, user *users.Listing) entry {
	e := newEntry(dn, personClasses)
	displayName := cmp.Or(user.DisplayName, user.Name)
	e.add(ldapschema.UID, user.Name)
	e.add(ldapschema.CN, displayName)
	e.add(ldapschema.DisplayName, displayName)
	for _, usual := range ldapschema.Usual {
		e.add(usual, user.Fields[usual.Field].Strings()...)
	}
	e.add(ldapschema.Login, user.Logins...)
	e.add(ldapschema.Resolver, user.Source.Name())
	e.add(ldapschema.ID, user.ID)
	e.add(ldapschema.State, string(user.State))
	return e
}

func (p *people) storeUserEntry(user *users.Listing) entry {
	e := commonEntry(p.tree.dn(node{storeUserNode, user.Source.Name(), user.Name}), user)
	e.addOtherFields(user, ldapschema.OfField)
	return e
}

func (p *people) personEntry(user *users.Listing) entry {
	e := commonEntry(p.tree.dn(node{personNode, p.at.realm, user.Name}), user)
	groups := make([]string, len(user.Groups))
	for i, name := range user.Groups {
		groups[i] = p.tree.dn(node{groupNode, p.at.realm, name})
	}
	e.add(ldapschema.MemberOf, groups...)
	e.hidesGroups = user.HidesGroups
	e.add(ldapschema.SSHKey, user.Keys...)
	e.add(ldapschema.EntryUUID, user.UUID)
	if p.walk.Details.Attributes {
		e.addOtherFields(user, ldapschema.OfCustom)
		e.addCustom(user)
	}
	return e
}

func isUsual(field string) bool {
	return slices.ContainsFunc(ldapschema.Usual, func(usual *ldapschema.Attribute) bool { return usual.Field == field })
}

func (e *entry) addOtherFields(user *users.Listing, kindOf func(field string) *ldapschema.Attribute) {
	var others []string
	for field := range user.Fields {
		if !isUsual(field) {
			others = append(others, field)
		}
	}
	slices.Sort(others)
	for _, field := range others {
		if kind := kindOf(field); kind != nil && e.values(kind) == nil {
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
