package ldap

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/text"
)

// DefaultBase is the DN of the tree's top unless another is given.
const DefaultBase = "dc=realmkeep"

const subschemaDN = "cn=Subschema"

// nodeKind says what a DN stands for.
type nodeKind int

const (
	nowhere nodeKind = iota
	rootDSE
	subschema
	suffix
	realmNode
	peopleNode
	groupsNode
	personNode
	groupNode
	// These two can bind, and have no entry. The second is the linked MFA server.
	adminNode
	linkNode
	// The rest are for that server alone.
	storesNode
	storeNode
	storeUserNode
)

// node is a place in the tree. Nothing need be there.
type node struct {
	kind nodeKind
	// realm is a resolver's name under ou=resolvers.
	realm, name string
}

func (n node) isForLink() bool { return n.kind >= storesNode }

// tree translates between DNs and nodes.
type tree struct {
	base string
	// depth and normalBase are the base's number of RDNs and its normal form.
	depth      int
	normalBase string
	top        *goldap.AttributeTypeAndValue
}

func newTree(base string) (tree, error) {
	dn, err := parseDN(base)
	if err != nil || len(dn.RDNs) == 0 || text.SameName(base, subschemaDN) {
		return tree{}, fmt.Errorf("%q is not a DN such as dc=example,dc=org", base)
	}
	return tree{base: strings.TrimSpace(base), depth: len(dn.RDNs), normalBase: normalizeDN(dn.RDNs), top: dn.RDNs[0].Attributes[0]}, nil
}

// inBER finds a value that is written as #04..., which the library would decode without a bound.
var inBER = regexp.MustCompile(`(^|[,;+])[^=]*=\s*#`)

func parseDN(s string) (*goldap.DN, error) {
	if !text.Storable(s) || strings.Contains(s, "#") && inBER.MatchString(s) {
		return nil, errors.New("a DN is text")
	}
	return goldap.ParseDN(s)
}

func normalizeDN(rdns []*goldap.RelativeDN) string {
	normal := make([]string, len(rdns))
	for i, rdn := range rdns {
		parts := make([]string, len(rdn.Attributes))
		for j, part := range rdn.Attributes {
			parts[j] = strings.ToLower(ldapschema.Named(part.Type).Name) + "=" + goldap.EscapeDN(text.Fold(squeeze(part.Value)))
		}
		slices.Sort(parts)
		normal[i] = strings.Join(parts, "+")
	}
	return strings.Join(normal, ",")
}

func (t tree) locate(s string) (_ node, isDN bool) {
	dn, err := parseDN(s)
	if err != nil {
		return node{}, false
	}
	below := len(dn.RDNs) - t.depth
	switch {
	case len(dn.RDNs) == 0:
		return node{kind: rootDSE}, true
	case len(dn.RDNs) == 1 && normalizeDN(dn.RDNs) == "cn=subschema":
		return node{kind: subschema}, true
	case below < 0 || normalizeDN(dn.RDNs[below:]) != t.normalBase:
		return node{}, true
	}
	at := node{kind: suffix}
	for _, rdn := range slices.Backward(dn.RDNs[:below]) {
		if len(rdn.Attributes) != 1 {
			return node{}, true
		}
		at = at.child(ldapschema.Named(rdn.Attributes[0].Type), rdn.Attributes[0].Value)
	}
	return at, true
}

func (n node) child(attribute *ldapschema.Attribute, value string) node {
	isUnit := func(name string) bool { return attribute == ldapschema.OU && strings.EqualFold(value, name) }
	switch {
	case value == "" || !text.Storable(value):
	case n.kind == suffix && attribute == ldapschema.O:
		return node{kind: realmNode, realm: strings.ToLower(value)}
	case n.kind == suffix && isUnit("admins"):
		return node{kind: adminNode}
	case n.kind == adminNode && n.name == "" && attribute == ldapschema.CN:
		return node{kind: adminNode, name: value}
	case n.kind == suffix && attribute == ldapschema.CN && strings.EqualFold(value, ldapschema.LinkName):
		return node{kind: linkNode}
	case n.kind == suffix && isUnit(ldapschema.ResolversUnit):
		return node{kind: storesNode}
	case n.kind == storesNode && attribute == ldapschema.OU:
		return node{kind: storeNode, realm: value}
	case n.kind == storeNode && attribute == ldapschema.UID:
		return node{kind: storeUserNode, realm: n.realm, name: value}
	case n.kind == realmNode && isUnit("people"):
		return node{kind: peopleNode, realm: n.realm}
	case n.kind == realmNode && isUnit("groups"):
		return node{kind: groupsNode, realm: n.realm}
	case n.kind == peopleNode && attribute == ldapschema.UID:
		return node{kind: personNode, realm: n.realm, name: value}
	case n.kind == groupsNode && attribute == ldapschema.CN:
		return node{kind: groupNode, realm: n.realm, name: value}
	}
	return node{}
}

// dn needs no escapes in a realm's name, which has only letters, digits, _, . and -.
func (t tree) dn(n node) string {
	switch n.kind {
	case realmNode:
		return "o=" + n.realm + "," + t.base
	case peopleNode:
		return "ou=people,o=" + n.realm + "," + t.base
	case groupsNode:
		return "ou=groups,o=" + n.realm + "," + t.base
	case personNode:
		return "uid=" + goldap.EscapeDN(n.name) + ",ou=people,o=" + n.realm + "," + t.base
	case groupNode:
		return "cn=" + goldap.EscapeDN(n.name) + ",ou=groups,o=" + n.realm + "," + t.base
	case adminNode:
		return "cn=" + goldap.EscapeDN(n.name) + ",ou=admins," + t.base
	case linkNode:
		return ldapschema.LinkDN(t.base)
	case storesNode:
		return ldapschema.ResolversDN(t.base)
	case storeNode:
		return ldapschema.ResolverDN(n.realm, t.base)
	case storeUserNode:
		return "uid=" + goldap.EscapeDN(n.name) + "," + ldapschema.ResolverDN(n.realm, t.base)
	}
	return t.base
}
