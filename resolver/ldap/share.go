package ldap

import (
	"context"
	"maps"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// uniqueIDAttributes hold the id that a server gives an entry, and that all its replicas share.
var uniqueIDAttributes = []string{"entryuuid", attrGUID, "nsuniqueid", "guid"}

// Counterpart implements resolver.Sharer. An entry is the same if it has the same DN and the same unique id.
func (d *directory) Counterpart(ctx context.Context, other resolver.Resolver, user resolver.User, changes resolver.Fields) (resolver.User, error) {
	writer, ok := other.(*directory)
	switch {
	case !ok:
		return resolver.User{}, resolver.ErrNotFound
	case user.ID == "":
		return d.counterpartOfNew(ctx, writer, user.Name, changes)
	case !d.inScope(user.Ref):
		return resolver.User{}, resolver.ErrNotFound
	}
	written := writer.writtenValues(changes)
	filter, err := afterWrite(d.filter, withAnyState(written), false)
	if err != nil {
		return resolver.User{}, err
	}
	var found resolver.User
	var ours *entry
	err = d.pool.asService(ctx, func(c *conn) (err error) {
		if ours, err = c.read(ctx, user.Ref, filter, slices.Concat(d.fetched, uniqueIDAttributes)...); err != nil {
			return err
		}
		if ours != nil {
			maps.Copy(ours.values, written)
		}
		if !d.isUser(ours) {
			return resolver.ErrNotFound
		}
		found, err = d.userWithGroups(ctx, c, ours)
		return err
	})
	if err != nil {
		return resolver.User{}, err
	}
	return found, writer.checkSameEntry(ctx, ours)
}

func (d *directory) counterpartOfNew(ctx context.Context, writer *directory, name string, fields resolver.Fields) (resolver.User, error) {
	dn, err := writer.newDN(name, fields)
	if err != nil {
		return resolver.User{}, err
	}
	if !d.inScope(dn) {
		return resolver.User{}, resolver.ErrNotFound
	}
	draft, err := writer.draftEntry(ctx, dn, name, fields)
	if err != nil {
		return resolver.User{}, err
	}
	filter, err := afterWrite(d.filter, draft.values, true)
	if err != nil {
		return resolver.User{}, err
	}
	if filter == noEntry || draft.text(d.logins[0]) == "" {
		return resolver.User{}, resolver.ErrNotFound
	}
	// The entry above the new one tells whether both resolvers are on the same directory.
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return resolver.User{}, err
	}
	parent, err := d.readUniqueIDs(ctx, (&ldap.DN{RDNs: parsed.RDNs[1:]}).String())
	if err != nil || parent == nil {
		return d.user(draft), err
	}
	return d.user(draft), writer.checkSameEntry(ctx, parent)
}

// draftEntry returns the entry that Create would add.
func (d *directory) draftEntry(ctx context.Context, dn, name string, fields resolver.Fields) (*entry, error) {
	draft := &entry{dn: dn, values: d.writtenValues(fields)}
	fields = maps.Clone(fields)
	delete(fields, resolver.FieldPassword)
	err := d.pool.asService(ctx, func(c *conn) error {
		server, err := readFeatures(ctx, c)
		if err != nil {
			return err
		}
		request, err := d.addRequest(server, dn, name, fields)
		if err != nil {
			return err
		}
		for _, attribute := range request.Attributes {
			draft.values[attribute.Type] = attribute.Vals
		}
		return nil
	})
	return draft, err
}

// withAnyState adds the attributes of an account's state where its password is set. A filter may leave out
// who is disabled or locked, and neither has to stay so.
func withAnyState(written map[string][]string) map[string][]string {
	if written["userpassword"] == nil {
		return written
	}
	written = maps.Clone(written)
	for _, attribute := range stateAttributes {
		written[attribute] = []string{anyValue}
	}
	return written
}

// writtenValues returns changed fields by attribute.
func (s *settings) writtenValues(changes resolver.Fields) map[string][]string {
	values := map[string][]string{}
	for field, value := range changes {
		if field == resolver.FieldPassword {
			values["userpassword"] = []string{"set"}
		} else {
			values[s.attributeOf(field)] = value.Strings()
		}
	}
	return values
}

// readUniqueIDs returns nil for an entry that is not there, or that BINDDN may not see.
func (d *directory) readUniqueIDs(ctx context.Context, dn string) (found *entry, err error) {
	err = d.pool.asService(ctx, func(c *conn) error {
		found, err = c.read(ctx, dn, anyEntry, uniqueIDAttributes...)
		return err
	})
	return found, err
}

// checkSameEntry returns ErrNotFound if another resolver's entry is provably not the one that has its DN here.
func (d *directory) checkSameEntry(ctx context.Context, theirs *entry) error {
	ours, err := d.readUniqueIDs(ctx, theirs.dn)
	if err != nil || ours == nil {
		return err
	}
	for _, attribute := range uniqueIDAttributes {
		if a, b := ours.first(attribute), theirs.first(attribute); a != "" && b != "" && a != b {
			return resolver.ErrNotFound
		}
	}
	return nil
}
