package testrig

import (
	"fmt"
	"maps"
	"os/exec"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// The sample directory, whose entries are in testdata/campus.ldif.
const (
	Suffix          = "dc=campus,dc=example"
	People          = "ou=people," + Suffix
	ServiceDN       = "cn=service," + Suffix
	ServicePassword = "service-Bind-2026"
	rootDN          = "cn=root," + Suffix
)

const slapdConfig = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
moduleload ppolicy
%[2]s
database mdb
maxsize 4294967296
dbnosync
suffix "dc=campus,dc=example"
rootdn "cn=root,dc=campus,dc=example"
rootpw root
directory %[1]s
index objectClass,entryUUID,member eq
index uid,mail,sn eq,sub
%[3]s
limits dn.exact="cn=service,dc=campus,dc=example" size=unlimited
access to dn.children="ou=helpdesk,dc=campus,dc=example" attrs=userPassword by dn.exact="cn=service,dc=campus,dc=example" write by anonymous auth
access to attrs=userPassword by dn.exact="cn=service,dc=campus,dc=example" =wx by self =wx by anonymous auth
access to * by dn.exact="cn=service,dc=campus,dc=example" write by users read
overlay memberof
`

// SlapdOptions vary the sample directory.
type SlapdOptions struct {
	// Global and Database are lines of slapd.conf. The latter come before the usual ones, and so win.
	Global, Database string
	// LDIF has more entries.
	LDIF string
	// Certificate turns StartTLS and ldaps:// on.
	Certificate *Certificate
}

// Slapd is a running OpenLDAP.
type Slapd struct {
	*Process
	URL, TLSURL string
}

// StartSlapd serves the sample directory.
func StartSlapd(t testing.TB, options SlapdOptions) *Slapd {
	t.Helper()
	slapd, folder := Program(t, "slapd", "slapd"), t.TempDir()
	address := FreeAddress(t)
	s := &Slapd{URL: "ldap://" + address}
	if c := options.Certificate; c != nil {
		options.Global += fmt.Sprintf("\nTLSCertificateFile %s\nTLSCertificateKeyFile %s", c.CertFile, c.KeyFile)
		s.TLSURL = "ldaps://" + FreeAddress(t)
	}
	config := WriteFile(t, folder, "slapd.conf", fmt.Sprintf(slapdConfig, folder, options.Global, options.Database))
	load := exec.Command(slapd, "-T", "add", "-q", "-f", config)
	load.Stdin = strings.NewReader(Fixture(t, "campus.ldif") + "\n" + options.LDIF)
	Run(t, load)
	s.Process = Start(t, address, func() *exec.Cmd {
		return exec.Command(slapd, "-d", "0", "-f", config, "-h", s.TLSURL+" "+s.URL)
	})
	return s
}

// Root returns a connection that no access rule or password policy binds.
func (s *Slapd) Root(t testing.TB) *ldap.Conn {
	t.Helper()
	conn := Must(ldap.DialURL(s.URL))(t)
	t.Cleanup(func() { conn.Close() })
	Check(t, conn.Bind(rootDN, "root"))
	return conn
}

// Settings returns those of an editable resolver on the directory's people, with some replaced.
func (s *Slapd) Settings(changes resolver.Settings) resolver.Settings {
	return With(resolver.Settings{
		"LDAPURI": s.URL, "LDAPBASE": People, "BINDDN": ServiceDN, "BINDPW": ServicePassword,
		"LOGINNAMEATTRIBUTE": "uid", "UIDTYPE": "entryUUID", "LDAPSEARCHFILTER": "(objectClass=inetOrgPerson)",
		"USERINFO": `{"givenname": "givenName", "surname": "sn", "email": "mail", "mobile": "mobile",
			"phone": "telephoneNumber", "description": "description", "groups": "memberOf"}`,
		"MULTIVALUEATTRIBUTES": `["mobile", "groups"]`, "CACHE_TIMEOUT": "0", "TIMEOUT": "30",
		"EDITABLE": "True", "OBJECT_CLASSES": "inetOrgPerson", "DN_TEMPLATE": "uid=<username>,<basedn>",
	}, changes)
}

// With returns settings with some replaced.
func With(settings, changes resolver.Settings) resolver.Settings {
	merged := maps.Clone(settings)
	maps.Copy(merged, changes)
	return merged
}

// Replace sets an attribute of an entry.
func Replace(t testing.TB, conn *ldap.Conn, dn, attribute string, values ...string) {
	t.Helper()
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace(attribute, values)
	Check(t, conn.Modify(request))
}

// Add makes an entry from pairs of attribute and value.
func Add(t testing.TB, conn *ldap.Conn, dn string, pairs ...string) {
	t.Helper()
	values := map[string][]string{}
	for i := 0; i < len(pairs); i += 2 {
		values[pairs[i]] = append(values[pairs[i]], pairs[i+1])
	}
	request := ldap.NewAddRequest(dn, nil)
	for attribute, list := range values {
		request.Attribute(attribute, list)
	}
	Check(t, conn.Add(request))
}
