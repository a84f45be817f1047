package ldap

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

func (d *directory) Update(ctx context.Context, user resolver.User, fields resolver.Fields) (updated resolver.User, err error) {
	err = d.pool.asService(ctx, func(c *conn) error {
		before, err := d.reread(ctx, c, user)
		if err != nil {
			return err
		}
		values, err := d.newValues(before, fields)
		if err != nil {
			return err
		}
		ctx := context.WithoutCancel(ctx)
		edit := &edit{conn: c, dn: before.dn}
		if err = edit.apply(ctx, before, values); err == nil {
			updated, err = d.readBack(ctx, c, edit.dn)
		}
		if err != nil {
			return errors.Join(err, edit.undo(ctx))
		}
		return nil
	})
	return updated, err
}

func (d *directory) Delete(ctx context.Context, user resolver.User) error {
	return d.pool.asService(ctx, func(c *conn) error {
		e, err := d.reread(ctx, c, user)
		if err != nil {
			return err
		}
		return refusal(c.write(ctx, func() error { return c.Del(ldap.NewDelRequest(e.dn, nil)) }))
	})
}

// reread makes sure that the DN is still this user's, and that the connection is alive.
func (d *directory) reread(ctx context.Context, c *conn, user resolver.User) (*entry, error) {
	e, err := c.read(ctx, user.Ref, d.filter, d.fetched...)
	if err == nil && (!d.isUser(e) || e.text(d.idAttr) != user.ID) {
		err = resolver.ErrNotFound
	}
	return e, err
}

// newValues returns all values of each attribute that changes. A field that shows only the first value
// replaces only that one.
func (s *settings) newValues(before *entry, fields resolver.Fields) (map[string][]string, error) {
	changes := map[string][]string{}
	for field, value := range fields {
		attribute, values := s.attributeOf(field), slices.Clone(value.Strings())
		if attribute == "" {
			return nil, resolver.Refuse("USERINFO has no attribute for %q", field)
		}
		if old := before.values[attribute]; !s.schema.Fields[field].List && len(values) == 1 && len(old) > 1 {
			values = append(values, slices.DeleteFunc(slices.Clone(old[1:]), func(s string) bool { return strings.EqualFold(s, values[0]) })...)
		}
		if other, set := changes[attribute]; set && !slices.Equal(other, values) {
			return nil, resolver.Refuse("%q shares its attribute with another field that is given another value", field)
		}
		changes[attribute] = values
	}
	return changes, nil
}

// edit is a rename and a modification, which LDAP cannot do as one, with the steps that take them back.
type edit struct {
	conn     *conn
	dn       string
	reversal []func() error
}

func (e *edit) apply(ctx context.Context, before *entry, values map[string][]string) error {
	if err := e.rename(ctx, before, values); err != nil || len(values) == 0 {
		return err
	}
	forward, back := ldap.NewModifyRequest(e.dn, nil), ldap.NewModifyRequest(e.dn, nil)
	current, err := e.conn.read(ctx, e.dn, anyEntry, slices.Collect(maps.Keys(values))...)
	if err != nil {
		return err
	} else if current == nil {
		return resolver.ErrNotFound
	}
	for attribute, list := range values {
		if !slices.Equal(current.values[attribute], list) {
			forward.Replace(attribute, list)
			back.Replace(attribute, current.values[attribute])
		}
	}
	if len(forward.Changes) == 0 {
		return nil
	}
	return e.step(ctx, func() error { return e.conn.Modify(forward) }, func() error { return e.conn.Modify(back) })
}

// rename moves the entry if a value that is part of its DN goes away.
func (e *edit) rename(ctx context.Context, before *entry, values map[string][]string) error {
	dn, err := ldap.ParseDN(before.dn)
	if err != nil {
		return err
	}
	replaced := map[string]string{}
	for _, part := range dn.RDNs[0].Attributes {
		attribute := strings.ToLower(part.Type)
		if list := values[attribute]; len(list) > 0 && !slices.Contains(list, part.Value) {
			replaced[attribute] = list[0]
		}
	}
	if len(replaced) == 0 {
		return nil
	}
	oldRDN, newRDN := renameRDN(dn.RDNs[0], nil), renameRDN(dn.RDNs[0], replaced)
	newDN := newRDN + "," + (&ldap.DN{RDNs: dn.RDNs[1:]}).String()
	err = e.step(ctx,
		func() error { return e.conn.ModifyDN(ldap.NewModifyDNRequest(before.dn, newRDN, true, "")) },
		func() error { return e.conn.ModifyDN(ldap.NewModifyDNRequest(newDN, oldRDN, true, "")) })
	if err == nil {
		e.dn = newDN
	}
	return err
}

func (e *edit) step(ctx context.Context, forward, back func() error) error {
	if err := e.conn.write(ctx, forward); err != nil {
		return refusal(err)
	}
	e.reversal = append(e.reversal, back)
	return nil
}

func (e *edit) undo(ctx context.Context) error {
	for _, back := range slices.Backward(e.reversal) {
		if err := e.conn.write(ctx, back); err != nil {
			return &resolver.UnavailableError{Reason: "a change that failed half-way could not be taken back; check the entry " + e.dn, Err: err}
		}
	}
	return nil
}
