// Package ldapschema names the attributes of the LDAP door. The link to the MFA server reads the same table.
package ldapschema

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"
	"unicode"
)

// Rule says how an attribute's values are compared.
type Rule int

// The rules.
const (
	// Text ignores case and insignificant blanks, and has no order.
	Text Rule = iota
	// OrderedText is that of the stores' other fields and of custom attributes.
	OrderedText
	// Address is Text whose substrings count no blank at their ends.
	Address
	// Telephone ignores all blanks and hyphens.
	Telephone
	DN
	UUID
	// Keyword and Bytes have no substrings.
	Keyword
	Bytes
	// StoreID is Text that also ignores how a DN is escaped.
	StoreID
)

// Attribute is a type of attribute.
type Attribute struct {
	Name, Alias, OID string
	Rule             Rule
	// Operational ones are returned only when they are asked for.
	Operational bool
	// Field is the store's field that it shows, if any.
	Field string
}

// Arc is the project's own. It is made of a UUID, as X.667 allows.
const Arc = "2.25.213370459371859214627193540837264815903"

// The attributes that the door has for every store.
var (
	ObjectClass = &Attribute{Name: "objectClass", OID: "2.5.4.0", Rule: Keyword}
	UID         = &Attribute{Name: "uid", Alias: "userid", OID: "0.9.2342.19200300.100.1.1", Field: "username"}
	CN          = &Attribute{Name: "cn", Alias: "commonName", OID: "2.5.4.3"}
	DisplayName = &Attribute{Name: "displayName", OID: "2.16.840.1.113730.3.1.241"}
	MemberOf    = &Attribute{Name: "memberOf", OID: "1.2.840.113556.1.2.102", Rule: DN}
	Member      = &Attribute{Name: "member", OID: "2.5.4.31", Rule: DN}
	SSHKey      = &Attribute{Name: "sshPublicKey", OID: "1.3.6.1.4.1.24552.500.1.1.1.13", Rule: Bytes}
	Login       = &Attribute{Name: "realmkeepLogin", OID: Arc + ".1.1"}
	Resolver    = &Attribute{Name: "realmkeepResolver", OID: Arc + ".1.2"}
	ID          = &Attribute{Name: "realmkeepId", OID: Arc + ".1.3", Rule: StoreID}
	State       = &Attribute{Name: "realmkeepState", OID: Arc + ".1.4"}

	EntryUUID = &Attribute{Name: "entryUUID", OID: "1.3.6.1.1.16.4", Rule: UUID, Operational: true}
	EntryDN   = &Attribute{Name: "entryDN", OID: "1.3.6.1.1.20", Rule: DN, Operational: true}

	// Usual are the six fields that every store is expected to have.
	Usual = []*Attribute{
		{Name: "givenName", Alias: "gn", OID: "2.5.4.42", Field: "givenname"},
		{Name: "sn", Alias: "surname", OID: "2.5.4.4", Field: "surname"},
		{Name: "mail", Alias: "rfc822Mailbox", OID: "0.9.2342.19200300.100.1.3", Rule: Address, Field: "email"},
		{Name: "mobile", Alias: "mobileTelephoneNumber", OID: "0.9.2342.19200300.100.1.41", Rule: Telephone, Field: "mobile"},
		{Name: "telephoneNumber", OID: "2.5.4.20", Rule: Telephone, Field: "phone"},
		{Name: "description", OID: "2.5.4.13", Field: "description"},
	}
)

// These name the tree's containers. A user's field or custom attribute may have the same name.
var (
	O  = &Attribute{Name: "o", Alias: "organizationName", OID: "2.5.4.10"}
	OU = &Attribute{Name: "ou", Alias: "organizationalUnitName", OID: "2.5.4.11"}
	DC = &Attribute{Name: "dc", Alias: "domainComponent", OID: "0.9.2342.19200300.100.1.25"}
)

// Standard are all of the above.
var Standard = append([]*Attribute{
	ObjectClass, UID, CN, DisplayName, MemberOf, Member, SSHKey, Login, Resolver, ID, State, EntryUUID, EntryDN, O, OU, DC,
}, Usual...)

var byName = func() map[string]*Attribute {
	index := map[string]*Attribute{}
	for _, a := range Standard {
		for _, name := range []string{a.Name, cmp.Or(a.Alias, a.Name), a.OID} {
			index[strings.ToLower(name)] = a
		}
	}
	return index
}()

// Named returns the attribute that a client means. One that is not standard has no OID.
func Named(name string) *Attribute {
	if known := byName[strings.ToLower(name)]; known != nil {
		return known
	}
	return &Attribute{Name: name, Rule: OrderedText}
}

// Is reports whether two are the same type.
func (a *Attribute) Is(other *Attribute) bool {
	return a == other || a.OID == "" && other.OID == "" && strings.EqualFold(a.Name, other.Name)
}

// MayBeCustom reports whether a custom attribute can have this type.
func (a *Attribute) MayBeCustom() bool { return a.OID == "" || a == O || a == OU || a == DC }

// passwordNames are those under which clients such as FreeRADIUS look for a password to check by themselves.
var passwordNames = []string{
	"password", "userpassword", "authpassword", "unicodepwd", "ntpassword", "lmpassword", "sambantpassword", "sambalmpassword", "ipanthash",
}

// OfCustom returns the type under which a custom attribute shows, or nil if it cannot.
func OfCustom(key string) *Attribute {
	lower := strings.ToLower(key)
	isReserved := strings.HasPrefix(lower, "realmkeep") || lower == "dn" || lower == "distinguishedname" || slices.Contains(passwordNames, lower)
	if key == "" || isReserved || strings.ContainsFunc(key, isForeign) {
		return nil
	}
	if named := Named(key); named.MayBeCustom() {
		return named
	}
	return nil
}

func isForeign(r rune) bool {
	return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
}

// OfField returns the type under which a store's field shows to the MFA server, or nil for a password. A field
// that cannot have its own name there gets one in hexadecimal.
func OfField(field string) *Attribute {
	if i := slices.IndexFunc(Usual, func(a *Attribute) bool { return a.Field == field }); i >= 0 {
		return Usual[i]
	}
	if slices.Contains(passwordNames, strings.ToLower(field)) {
		return nil
	}
	if own := OfCustom(field); own != nil {
		return own
	}
	return Named("realmkeepField-" + hex.EncodeToString([]byte(field)))
}
