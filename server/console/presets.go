package console

import (
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/resolver"
)

// setting is a field of the resolver form.
type setting struct {
	Name, Label, Hint    string
	Secret, Switch, Long bool
	rare                 bool
	fallback             string // a switch's value while it is not set

	Value string
	On    bool
}

var settingsOf = map[string][]setting{
	"ldapresolver": {
		{Name: "LDAPURI", Label: "Servers", Hint: "As in ldaps://ldap1.example.org, ldaps://ldap2.example.org"},
		{Name: "LDAPBASE", Label: "Base DN", Hint: "As in ou=people,dc=example,dc=org"},
		{Name: "BINDDN", Label: "Service account"},
		{Name: "BINDPW", Label: "Its password", Secret: true},
		{Name: "LOGINNAMEATTRIBUTE", Label: "Login attributes"},
		{Name: "LDAPSEARCHFILTER", Label: "Filter"},
		{Name: "USERINFO", Label: "Fields and their attributes", Long: true},
		{Name: "EDITABLE", Label: "Users can be edited, and passwords changed", Switch: true},
		{Name: "START_TLS", Label: "Use StartTLS on ldap://", Switch: true},
		{Name: "TLS_VERIFY", Label: "Verify certificates", Switch: true, fallback: "True", rare: true},
		{Name: "NESTED_GROUPS", Label: "Follow nested groups", Switch: true, rare: true},
		{Name: "TLS_CA_FILE", Label: "File of certificate authorities", rare: true},
		{Name: "UIDTYPE", Label: "Id attribute", Hint: "Do not change it once the resolver is in use.", rare: true},
		{Name: "MULTIVALUEATTRIBUTES", Label: "Fields that are lists", rare: true},
		{Name: "OBJECT_CLASSES", Label: "Object classes of new users", rare: true},
		{Name: "DN_TEMPLATE", Label: "DN of new users", rare: true},
		{Name: "TIMEOUT", Label: "Timeout in seconds", rare: true},
		{Name: "CACHE_TIMEOUT", Label: "Seconds to cache a lookup", rare: true},
		{Name: "SIZELIMIT", Label: "Most users in a list that is not paged", rare: true},
	},
	"sqlresolver": {
		{Name: "Driver", Label: "Driver", Hint: "postgresql, mariadb, mysql or sqlite"},
		{Name: "Database", Label: "Database", Hint: "For SQLite, the file's path."},
		{Name: "Server", Label: "Server"}, {Name: "Port", Label: "Port"},
		{Name: "User", Label: "User"}, {Name: "Password", Label: "Password", Secret: true},
		{Name: "Table", Label: "Table or view"}, {Name: "Where", Label: "Only rows where", Hint: "As in active == 1"},
		{Name: "Map", Label: "Fields and their columns", Long: true},
		{Name: "Editable", Label: "Users can be edited, and passwords changed", Switch: true},
		{Name: "conParams", Label: "Connection parameters", Hint: "As in sslmode=verify-full", rare: true},
		{Name: "Password_Hash_Type", Label: "Type of new hashes", Hint: "Empty keeps each user's own.", rare: true},
		{Name: "Limit", Label: "Most users in a list that is not paged", rare: true},
	},
	"passwdresolver": {{Name: "fileName", Label: "Path of the file", Hint: "On the server, in passwd(5) form."}},
}

const directoryFields = `{"givenname": "givenName", "surname": "sn", "email": "mail", "mobile": "mobile", "phone": "telephoneNumber", "groups": "memberOf"}`

var presets = map[string]admin.ResolverView{
	"openldap": {Type: "ldapresolver", Settings: resolver.Settings{
		"LOGINNAMEATTRIBUTE": "uid", "LDAPSEARCHFILTER": "(objectClass=inetOrgPerson)", "UIDTYPE": "entryUUID", "USERINFO": directoryFields,
		"MULTIVALUEATTRIBUTES": "mobile, groups", "OBJECT_CLASSES": "inetOrgPerson", "DN_TEMPLATE": "uid=<username>,<basedn>",
	}},
	"ad": {Type: "ldapresolver", Settings: resolver.Settings{
		"LOGINNAMEATTRIBUTE": "sAMAccountName", "LDAPSEARCHFILTER": "(&(objectCategory=person)(objectClass=user))", "UIDTYPE": "objectGUID",
		"USERINFO": directoryFields, "MULTIVALUEATTRIBUTES": "groups", "OBJECT_CLASSES": "user", "DN_TEMPLATE": "cn=<username>,<basedn>",
	}},
	"sql": {Type: "sqlresolver", Settings: resolver.Settings{
		"Driver": "postgresql", "Table": "users",
		"Map": `{"userid": "id", "username": "login", "password": "password", "givenname": "first_name", "surname": "last_name", "email": "email"}`,
	}},
	"file":  {Type: "passwdresolver"},
	"local": {Type: "localresolver"},
}
