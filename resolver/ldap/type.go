package ldap

import (
	"cmp"
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// Type returns the resolver type "ldapresolver".
func Type() resolver.Type {
	return resolver.Type{
		Open: open,
		// The last two change nothing, since referrals are never followed and no schema is read.
		Settings:   append(backend.NamesOf(readSettings), "NOREFERRALS", "NOSCHEMAS"),
		Secrets:    []string{"BINDPW"},
		Servers:    serverNames,
		Form:       form,
		Presets:    presets,
		Files:      files,
		IDSource:   idSource,
		FromEduMFA: importWarnings,
	}
}

var form = []resolver.Setting{
	{Name: "LDAPURI", Label: "Servers", Hint: "As in ldaps://ldap1.example.org, ldaps://ldap2.example.org", Kind: resolver.AddressSetting},
	{Name: "LDAPBASE", Label: "Base DN", Hint: "As in ou=people,dc=example,dc=org"},
	{Name: "BINDDN", Label: "Service account"},
	{Name: "BINDPW", Label: "Its password"},
	{Name: "LOGINNAMEATTRIBUTE", Label: "Login attributes"},
	{Name: "LDAPSEARCHFILTER", Label: "Filter"},
	{Name: "USERINFO", Label: "Fields and their attributes", Kind: resolver.MapSetting},
	{Name: "EDITABLE", Label: "Users can be edited, and passwords changed", Kind: resolver.SwitchSetting},
	{Name: "START_TLS", Label: "Use StartTLS on ldap://", Kind: resolver.SwitchSetting},
	{Name: "TLS_VERIFY", Label: "Verify certificates", Kind: resolver.SwitchSetting, DefaultOn: true, Advanced: true},
	{Name: "NESTED_GROUPS", Label: "Follow nested groups", Kind: resolver.SwitchSetting, Advanced: true},
	{Name: "TLS_CA_FILE", Label: "File of certificate authorities", Advanced: true},
	{Name: "SCOPE", Label: "Depth of searches", Hint: "SUBTREE, LEVEL or BASE", Advanced: true},
	{Name: "UIDTYPE", Label: "Id attribute", Hint: "Choose one that never changes, such as entryUUID.", Advanced: true},
	{Name: "MULTIVALUEATTRIBUTES", Label: "Fields that are lists", Advanced: true},
	{Name: "OBJECT_CLASSES", Label: "Object classes of new users", Advanced: true},
	{Name: "DN_TEMPLATE", Label: "DN of new users", Advanced: true},
	{Name: "TIMEOUT", Label: "Timeout in seconds", Advanced: true},
	{Name: "CACHE_TIMEOUT", Label: "Seconds to cache a lookup", Advanced: true},
	{Name: "SIZELIMIT", Label: "Most users in a list that is not paged", Advanced: true},
}

const directoryFields = `{"givenname": "givenName", "surname": "sn", "email": "mail", "mobile": "mobile", "phone": "telephoneNumber", "groups": "memberOf"}`

var presets = []resolver.Preset{
	{ID: "openldap", Label: "OpenLDAP", Settings: resolver.Settings{
		"LOGINNAMEATTRIBUTE": "uid", "LDAPSEARCHFILTER": "(objectClass=inetOrgPerson)",
		"UIDTYPE": "entryUUID", "USERINFO": directoryFields,
		"MULTIVALUEATTRIBUTES": "mobile, groups", "OBJECT_CLASSES": "inetOrgPerson", "DN_TEMPLATE": "uid=<username>,<basedn>",
	}},
	{ID: "389", Label: "389 Directory Server", Settings: resolver.Settings{
		"LOGINNAMEATTRIBUTE": "uid", "LDAPSEARCHFILTER": "(objectClass=inetOrgPerson)",
		"UIDTYPE": "nsUniqueId", "USERINFO": directoryFields,
		"MULTIVALUEATTRIBUTES": "mobile, groups", "OBJECT_CLASSES": "inetOrgPerson", "DN_TEMPLATE": "uid=<username>,<basedn>",
	}},
	{ID: "ad", Label: "Active Directory", Settings: resolver.Settings{
		"LOGINNAMEATTRIBUTE": "sAMAccountName", "LDAPSEARCHFILTER": "(&(objectCategory=person)(objectClass=user))",
		"UIDTYPE":  "objectGUID",
		"USERINFO": directoryFields, "MULTIVALUEATTRIBUTES": "groups", "OBJECT_CLASSES": "user", "DN_TEMPLATE": "cn=<username>,<basedn>",
	}},
}

func importWarnings(settings resolver.Settings) (warnings []string) {
	r := backend.NewReader(settings)
	usesTLS := r.Bool("START_TLS", false) || strings.Contains(strings.ToLower(r.Text("LDAPURI")), "ldaps:")
	switch {
	case r.Text("TLS_VERIFY") != "":
	case usesTLS:
		warnings = append(warnings, "TLS_VERIFY is unset, which here means True; unless the system trusts the server's certificate, set TLS_CA_FILE")
	default:
		warnings = append(warnings, "TLS_VERIFY is unset, which here means True once TLS is used; for now, passwords go to the directory in clear text")
	}
	if !r.Bool("NOREFERRALS", false) {
		warnings = append(warnings, "NOREFERRALS is off, but referrals are never followed; users behind one need a resolver of their own")
	}
	return warnings
}

func files(settings resolver.Settings) map[string]string {
	return map[string]string{"TLS_CA_FILE": backend.NewReader(settings).Text("TLS_CA_FILE")}
}

func idSource(settings resolver.Settings) string {
	return strings.ToLower(cmp.Or(backend.NewReader(settings).Text("UIDTYPE"), attrDN))
}
