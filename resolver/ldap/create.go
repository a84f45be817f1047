package ldap

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

func (d *directory) Create(ctx context.Context, name string, fields resolver.Fields, password string) (user resolver.User, err error) {
	dn, err := d.newDN(name, fields)
	if err != nil {
		return user, err
	}
	err = d.pool.asService(ctx, func(c *conn) error {
		server, err := readFeatures(ctx, c)
		if err != nil {
			return err
		}
		request, err := d.addRequest(server, dn, name, fields)
		if err != nil {
			return err
		}
		if server.activeDirectory && password != "" && !c.encrypted {
			return errUnencrypted
		}
		if err := c.write(ctx, func() error { return c.Add(request) }); err != nil {
			return refusal(err)
		}
		ctx := context.WithoutCancel(ctx)
		if user, err = d.finishCreate(ctx, c, server, dn, password); err != nil {
			return errors.Join(err, c.write(ctx, func() error { return c.Del(ldap.NewDelRequest(dn, nil)) }))
		}
		return nil
	})
	return user, err
}

// finishCreate sets the password by an operation of its own, so that the server hashes it.
func (d *directory) finishCreate(ctx context.Context, c *conn, server features, dn, password string) (resolver.User, error) {
	var err error
	switch {
	case server.activeDirectory && c.encrypted:
		err = enableADAccount(ctx, c, server, dn, password)
	case password != "":
		err = setPassword(ctx, c, server, passwordChange{dn: dn, password: password})
	}
	if err != nil {
		return resolver.User{}, err
	}
	return d.readBack(ctx, c, dn)
}

// enableADAccount gives an account that has no password one that nobody knows. It would else stay
// disabled, and its user could not be invited with a link.
func enableADAccount(ctx context.Context, c *conn, server features, dn, password string) error {
	enable := ldap.NewModifyRequest(dn, nil)
	enable.Replace("userAccountControl", []string{strconv.Itoa(normalAccount)})
	if password == "" {
		password = rand.Text() + "-" + strings.ToLower(rand.Text())
		enable.Replace("pwdLastSet", []string{"0"}) // So that the minimum age does not hold the user's own up.
	}
	if err := setPassword(ctx, c, server, passwordChange{dn: dn, password: password}); err != nil {
		return err
	}
	return refusal(c.modify(ctx, enable))
}

// readBack reads on the connection that wrote, since a replica may not have the change yet.
func (d *directory) readBack(ctx context.Context, c *conn, dn string) (resolver.User, error) {
	e, err := c.read(ctx, dn, d.filter, d.fetched...)
	if err != nil {
		return resolver.User{}, err
	}
	if !d.isUser(e) {
		return resolver.User{}, resolver.Refuse("with these values the entry would lack its id or fall outside LDAPSEARCHFILTER")
	}
	return d.userWithGroups(ctx, c, e)
}

func (d *directory) newDN(name string, fields resolver.Fields) (string, error) {
	if d.dnTemplate == "" || len(d.objectClasses) == 0 {
		return "", resolver.Refuse("the resolver needs DN_TEMPLATE and OBJECT_CLASSES to create users")
	}
	for _, field := range []string{"givenname", "surname"} {
		if strings.Contains(d.dnTemplate, "<"+field+">") && fields[field].String() == "" {
			return "", resolver.Refuse("%s is required, since DN_TEMPLATE uses it", field)
		}
	}
	dn := fillTemplate(d.dnTemplate, d.base, name, fields["givenname"].String(), fields["surname"].String())
	if !d.inScope(dn) {
		return "", resolver.Refuse("DN_TEMPLATE puts new users outside LDAPBASE and SCOPE")
	}
	return dn, nil
}

func (d *directory) addRequest(server features, dn, name string, fields resolver.Fields) (*ldap.AddRequest, error) {
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return nil, err
	}
	values := map[string][]string{"objectclass": d.objectClasses, d.logins[0]: {name}}
	add := func(attribute, value string) {
		if !slices.ContainsFunc(values[attribute], func(s string) bool { return strings.EqualFold(s, value) }) {
			values[attribute] = append(values[attribute], value)
		}
	}
	for field, value := range fields {
		for _, item := range value.Strings() {
			add(d.attributeOf(field), item)
		}
	}
	for _, part := range parsed.RDNs[0].Attributes {
		if attribute := strings.ToLower(part.Type); server.activeDirectory {
			values[attribute] = []string{part.Value} // There the RDN's attribute has one value.
		} else {
			add(attribute, part.Value)
		}
	}
	if upn := "userprincipalname"; server.activeDirectory && slices.Contains(d.logins, upn) && values[upn] == nil {
		add(upn, name+"@"+strings.NewReplacer(",dc=", ".", "dc=", "").Replace(strings.ToLower(server.domain)))
	}
	// Every kind of person must have these two, and consoles have no field for cn.
	isPerson := slices.ContainsFunc(d.objectClasses, func(class string) bool { return strings.HasSuffix(strings.ToLower(class), "person") })
	if isPerson && !server.activeDirectory {
		fullName := strings.TrimSpace(fields["givenname"].String() + " " + fields["surname"].String())
		for attribute, fallback := range map[string]string{"cn": fullName, "sn": fields["surname"].String()} {
			if len(values[attribute]) == 0 {
				add(attribute, cmp.Or(fallback, name))
			}
		}
	}
	request := ldap.NewAddRequest(dn, nil)
	for _, attribute := range slices.Sorted(maps.Keys(values)) {
		request.Attribute(attribute, values[attribute])
	}
	return request, nil
}
