package bench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	listSize     = 500
	userPassword = "the same for all users"
)

// kinds name the three stores, and the resolver and the realm of each.
var kinds = []string{"flat", "sql", "ldap"}

// stores have the same users.
type stores struct {
	users    int
	settings map[string]resolver.Settings
	// prefix starts the names of their resolvers and realms.
	prefix string
}

func nameOf(user int) string { return fmt.Sprintf("u%07d", user) }

func idOf(kind string, user int) string {
	if kind == "ldap" {
		return fmt.Sprintf("%08x-0000-4000-8000-%012d", uint32(user)*2654435761, user) // In no order, as UUIDs are.
	}
	return fmt.Sprint(user + 1)
}

func newStores(t testing.TB, users int) stores {
	hash := testrig.Must(passhash.Bcrypt.Hash(t.Context(), userPassword))(t)
	var passwd, ldif strings.Builder
	for i := range users {
		name := nameOf(i)
		fmt.Fprintf(&passwd, "%s:%s:%s:100:Given%d Sur%[4]d,,+49 170 %[4]d,+49 30 %[4]d,%[1]s@campus.example:/home/%[1]s:/bin/sh\n", name, hash, idOf("flat", i), i)
		fmt.Fprintf(&ldif, "dn: uid=%s,ou=many,%s\nobjectClass: inetOrgPerson\nuid: %[1]s\nentryUUID: %[3]s\ncn: Given%[4]d Sur%[4]d\ngivenName: Given%[4]d\n"+
			"sn: Sur%[4]d\nmail: %[1]s@campus.example\nmobile: +49 170 %[4]d\ntelephoneNumber: +49 30 %[4]d\ndescription: Room %[4]d\n\n",
			name, testrig.Suffix, idOf("ldap", i), i)
	}
	table := testrig.NewSQLite(t)
	table.Run(t, `CREATE TABLE users (id INTEGER PRIMARY KEY, login TEXT UNIQUE, hash TEXT, given TEXT, sur TEXT, mail TEXT, cell TEXT, tel TEXT, note TEXT)`)
	table.Run(t, `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < $1) INSERT INTO users SELECT i + 1, printf('u%07d', i), $2,
		'Given' || i, 'Sur' || i, printf('u%07d@campus.example', i), '+49 170 ' || i, '+49 30 ' || i, 'Room ' || i FROM n`, users, hash)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: "dn: ou=many," + testrig.Suffix + "\nobjectClass: organizationalUnit\nou: many\n\n" + ldif.String()})
	return stores{users: users, settings: map[string]resolver.Settings{
		"flat": {"type": "passwdresolver", "fileName": testrig.WriteFile(t, t.TempDir(), "passwd", passwd.String())},
		"sql": testrig.With(table.Settings, resolver.Settings{
			"type": "sqlresolver", "Table": "users", "Limit": fmt.Sprint(listSize),
			"Map": "{userid: id, username: login, password: hash, givenname: given, surname: sur, email: mail, mobile: cell, phone: tel, description: note}",
		}),
		"ldap": directory.Settings(resolver.Settings{
			"type": "ldapresolver", "LDAPBASE": "ou=many," + testrig.Suffix, "SIZELIMIT": fmt.Sprint(listSize), "CACHE_TIMEOUT": "0", "MULTIVALUEATTRIBUTES": "[]",
			"USERINFO": "{givenname: givenName, surname: sn, email: mail, mobile: mobile, phone: telephoneNumber, description: description}",
		}),
	}}
}

// edumfaDatabase gives every tenth user of each store two custom attributes, and returns its URL.
func (s stores) edumfaDatabase(t testing.TB) string {
	db := testrig.NewSQLite(t)
	db.Run(t, `CREATE TABLE realm (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE customuserattribute (id INTEGER PRIMARY KEY, user_id TEXT, resolver TEXT, realm_id INTEGER, "Key" TEXT, "Value" TEXT, "Type" TEXT)`)
	tx := testrig.Must(db.Begin())(t)
	insert := testrig.Must(tx.Prepare(`INSERT INTO customuserattribute VALUES (NULL, $1, $2, $3, 'department', 'sales', ''), (NULL, $1, $2, $3, 'city', 'Oslo', '')`))(t)
	defer insert.Close()
	for realmID, kind := range kinds {
		testrig.Must(tx.Exec(`INSERT INTO realm VALUES ($1, $2)`, realmID, s.prefix+kind))(t)
		for user := 0; user < s.users; user += 10 {
			testrig.Must(insert.Exec(idOf(kind, user), s.prefix+kind, realmID))(t)
		}
	}
	testrig.Check(t, tx.Commit())
	return db.URL
}
