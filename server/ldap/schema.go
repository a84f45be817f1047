package ldap

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
)

const textSyntax = "EQUALITY caseIgnoreMatch SUBSTR caseIgnoreSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15"

// syntaxes are by matching rule, as an attribute type of RFC 4512 spells them.
var syntaxes = map[ldapschema.Rule]string{
	ldapschema.Text:        textSyntax,
	ldapschema.Address:     textSyntax,
	ldapschema.StoreID:     textSyntax,
	ldapschema.OrderedText: "EQUALITY caseIgnoreMatch ORDERING caseIgnoreOrderingMatch SUBSTR caseIgnoreSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15",
	ldapschema.Telephone:   "EQUALITY telephoneNumberMatch SUBSTR telephoneNumberSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.50",
	ldapschema.DN:          "EQUALITY distinguishedNameMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.12",
	ldapschema.UUID:        "EQUALITY UUIDMatch ORDERING UUIDOrderingMatch SYNTAX 1.3.6.1.1.16.1",
	ldapschema.Keyword:     "EQUALITY objectIdentifierMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.38",
	ldapschema.Bytes:       "EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40",
}

// objectClasses demand less than their standards: a user may lack a surname, and a group members.
var objectClasses = []string{
	"( 2.5.6.0 NAME 'top' ABSTRACT MUST objectClass )",
	"( 2.5.6.4 NAME 'organization' SUP top STRUCTURAL MUST o )",
	"( 2.5.6.5 NAME 'organizationalUnit' SUP top STRUCTURAL MUST ou )",
	"( 2.5.6.6 NAME 'person' SUP top STRUCTURAL MUST cn MAY ( sn $ telephoneNumber $ description ) )",
	"( 2.5.6.7 NAME 'organizationalPerson' SUP person STRUCTURAL MAY ou )",
	"( 2.16.840.1.113730.3.2.2 NAME 'inetOrgPerson' SUP organizationalPerson STRUCTURAL MAY ( uid $ displayName $ givenName $ mail $ mobile $ o $ " +
		"memberOf $ realmkeepLogin $ realmkeepResolver $ realmkeepId $ realmkeepState ) )",
	"( 1.3.6.1.4.1.24552.500.1.1.2.0 NAME 'ldapPublicKey' SUP top AUXILIARY MAY ( sshPublicKey $ uid ) )",
	"( 2.5.6.9 NAME 'groupOfNames' SUP top STRUCTURAL MUST cn MAY member )",
	"( 1.3.6.1.4.1.1466.101.120.111 NAME 'extensibleObject' SUP top AUXILIARY )",
	"( 2.5.20.1 NAME 'subschema' AUXILIARY )",
}

// searchPublic answers for the two entries that need no bind.
func (o *operation) searchPublic(ctx context.Context, at node) result {
	s := &o.request.search
	e := o.door.rootEntry()
	if at.kind == subschema {
		var names []string
		if o.binding != nil && !o.binding.isLink { // Schema-aware clients refuse to ask for an attribute that it lacks.
			outcome := o.read(ctx, func(v view) (_ result, err error) {
				names, err = v.realms.FieldNames(ctx)
				return result{}, err
			})
			if outcome.code != success {
				return outcome
			}
		}
		e = schemaEntry(names)
	}
	s.selection.ordinary = s.selection.ordinary || s.selection.operational // Clients ask for these in both ways.
	if isInScope := s.scope == scopeBase || s.scope == scopeSubtree; isInScope && s.filter.judge(e) == yes {
		if err := o.send(ctx, e); err != nil {
			return resultOf(ctx, err)
		}
	}
	return result{}
}

func (d *door) rootEntry() entry {
	extensions := []string{oidWhoAmI}
	if d.options.TLS != nil {
		extensions = append(extensions, ber.OIDStartTLS)
	}
	e := newEntry("", []string{"top"})
	e.add(ldapschema.Named("namingContexts"), d.tree.base)
	e.add(ldapschema.Named("subschemaSubentry"), subschemaDN)
	e.add(ldapschema.Named("supportedLDAPVersion"), "3")
	e.add(ldapschema.Named("supportedControl"), oidPaging, oidManageDsaIT)
	e.add(ldapschema.Named("supportedExtension"), extensions...)
	// They are "+" for all operational attributes, and the empty "and" and "or".
	e.add(ldapschema.Named("supportedFeatures"), "1.3.6.1.4.1.4203.1.5.1", "1.3.6.1.4.1.4203.1.5.3")
	e.add(ldapschema.Named("vendorName"), "realmkeep")
	return e
}

// schemaEntry takes the names of fields and custom attributes to describe too.
func schemaEntry(names []string) entry {
	var types []string
	for _, standard := range ldapschema.Standard {
		types = append(types, describe(standard))
	}
	slices.Sort(names)
	described := map[string]bool{}
	for _, name := range names {
		kind, lower := ldapschema.OfCustom(name), strings.ToLower(name)
		if kind == nil || kind.OID != "" || described[lower] {
			continue
		}
		described[lower] = true
		kind.OID = fmt.Sprintf("%s.2.%d", ldapschema.Arc, crc32.ChecksumIEEE([]byte(lower)))
		types = append(types, describe(kind))
	}
	e := newEntry(subschemaDN, []string{"top", "subschema"})
	e.add(ldapschema.CN, "Subschema")
	e.add(ldapschema.Named("attributeTypes"), types...)
	e.add(ldapschema.Named("objectClasses"), objectClasses...)
	return e
}

func describe(kind *ldapschema.Attribute) string {
	names := "'" + kind.Name + "'"
	if kind.Alias != "" {
		names = "( " + names + " '" + kind.Alias + "' )"
	}
	usage := ""
	if kind.Operational {
		usage = " SINGLE-VALUE NO-USER-MODIFICATION USAGE directoryOperation"
	}
	return fmt.Sprintf("( %s NAME %s %s%s )", kind.OID, names, syntaxes[kind.Rule], usage)
}
