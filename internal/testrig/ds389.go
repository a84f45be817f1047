package testrig

import (
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	ds389Package = "389-ds-base"

	// ManagerDN is the account of 389 Directory Server that no rule binds.
	ManagerDN = "cn=Directory Manager"
	// ManagerPassword is its password.
	ManagerPassword = "Manager-pass-2026"
)

// DS389 is a running 389 Directory Server for campus.example, with an empty ou=people.
type DS389 struct {
	URL, CAFile string
	// Manager is bound as ManagerDN.
	Manager *ldap.Conn
}

// Start389 makes an instance from the package's own template. Its installer would want systemd.
func Start389(t testing.TB) *DS389 {
	t.Helper()
	server, folder := Program(t, "ns-slapd", ds389Package), t.TempDir()
	address, tlsAddress := FreeAddress(t), FreeAddress(t)
	Check(t, os.CopyFS(folder, os.DirFS("/etc/dirsrv/config")))
	Check(t, os.CopyFS(filepath.Join(folder, "schema"), os.DirFS("/etc/dirsrv/schema")))
	WriteFile(t, folder, "dse.ldif", ds389Config(t, folder, address, tlsAddress))
	certificate := NewAuthority(t).Issue(t, CertificateOptions{Hosts: []string{"127.0.0.1"}})
	importCertificate(t, folder, certificate)
	Start(t, tlsAddress, func() *exec.Cmd { return exec.Command(server, "-D", folder, "-i", folder+"/pid", "-d", "0") })

	s := &DS389{URL: "ldaps://" + tlsAddress, CAFile: certificate.CAFile}
	s.Manager = s.Dial(t)
	Check(t, s.Manager.Bind(ManagerDN, ManagerPassword))
	Add(t, s.Manager, "cn=people,cn=ldbm database,cn=plugins,cn=config",
		"objectClass", "extensibleObject", "objectClass", "nsBackendInstance", "nsslapd-suffix", Suffix)
	Add(t, s.Manager, "cn="+ldap.EscapeDN(Suffix)+",cn=mapping tree,cn=config",
		"objectClass", "extensibleObject", "objectClass", "nsMappingTree", "cn", Suffix, "nsslapd-state", "backend", "nsslapd-backend", "people")
	Add(t, s.Manager, Suffix, "objectClass", "domain")
	s.Allow(t, "*", "all")
	Add(t, s.Manager, People, "objectClass", "organizationalUnit")
	Add(t, s.Manager, ServiceDN, "objectClass", "person", "sn", "service", "userPassword", ServicePassword, "passwordExpirationTime", "20380101000000Z")
	return s
}

func ds389Config(t testing.TB, folder, address, tlsAddress string) string {
	t.Helper()
	hash := Run(t, exec.Command(Program(t, "pwdhash", ds389Package), "-s", "SSHA512", ManagerPassword))
	values := map[string]string{
		"config_dir": folder, "cert_dir": folder, "schema_dir": folder + "/schema", "db_lib": "bdb", "fqdn": "localhost",
		"ds_port": Port(address), "ds_suffix": Suffix, "ds_user": Must(user.Current())(t).Username,
		"rootdn": ManagerDN, "ds_passwd": strings.TrimSpace(hash), "ldapi": folder + "/ldapi", "ldapi_enabled": "off", "ldapi_autobind": "off",
	}
	config := string(Must(os.ReadFile("/usr/share/dirsrv/data/template-dse.ldif"))(t))
	config = regexp.MustCompile(`%\w+%`).ReplaceAllStringFunc(config, func(placeholder string) string {
		name := strings.Trim(placeholder, "%")
		if values[name] == "" && strings.HasSuffix(name, "_dir") {
			values[name] = filepath.Join(folder, name)
			Check(t, os.Mkdir(values[name], 0o700))
		}
		return values[name]
	})
	// This plug-in refuses names and passwords that are not ASCII.
	config = regexp.MustCompile(`(?s)(cn: 7-bit check.*?pluginenabled: )on`).ReplaceAllString(config, "${1}off")
	// The default hash takes a tenth of a second.
	more := "nsslapd-listenhost: 127.0.0.1\nnsslapd-securelistenhost: 127.0.0.1\nnsslapd-security: on\npasswordStorageScheme: SSHA512\n"
	return strings.Replace(config, "cn: config\n", "cn: config\n"+more+"nsslapd-secureport: "+Port(tlsAddress)+"\n", 1)
}

// importCertificate fills the NSS database in which the server looks for "Server-Cert".
func importCertificate(t testing.TB, folder string, c *Certificate) {
	t.Helper()
	certutil, pk12util, openssl := Program(t, "certutil", ds389Package), Program(t, "pk12util", ds389Package), Program(t, "openssl", "openssl")
	bundle := filepath.Join(folder, "bundle.p12")
	Run(t, exec.Command(openssl, "pkcs12", "-export", "-in", c.CertFile, "-inkey", c.KeyFile, "-name", "Server-Cert", "-passout", "pass:x", "-out", bundle))
	Run(t, exec.Command(certutil, "-N", "-d", folder, "--empty-password"))
	Run(t, exec.Command(certutil, "-A", "-d", folder, "-n", "authority", "-t", "CT,,", "-i", c.CAFile))
	Run(t, exec.Command(pk12util, "-d", folder, "-i", bundle, "-W", "x", "-K", ""))
}

// Dial returns a connection that is not bound.
func (s *DS389) Dial(t testing.TB) *ldap.Conn { return dialTLS(t, s.URL, s.CAFile) }

func dialTLS(t testing.TB, url, caFile string) *ldap.Conn {
	t.Helper()
	conn := Must(ldap.DialURL(url, ldap.DialWithTLSConfig(&tls.Config{RootCAs: Must(certs.Roots(caFile))(t)})))(t)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// Allow replaces what the service's account may write. It may always read, and users may write their passwords.
func (s *DS389) Allow(t testing.TB, attributes, rights string) {
	t.Helper()
	const rule = `(targetattr="%s")(version 3.0; acl "%s"; allow (%s) userdn="ldap:///%s";)`
	Replace(t, s.Manager, Suffix, "aci",
		fmt.Sprintf(rule, "*", "service reads", "read, search, compare", ServiceDN),
		fmt.Sprintf(rule, attributes, "service writes", rights, ServiceDN),
		fmt.Sprintf(rule, "userPassword", "own password", "write", "self"))
}

// Configure sets pairs of setting and value in cn=config, such as those of the password policy.
func (s *DS389) Configure(t testing.TB, pairs ...string) {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		Replace(t, s.Manager, "cn=config", pair[0], pair[1])
	}
}

// Settings returns those of an editable resolver on ou=people, with some replaced.
func (s *DS389) Settings(changes resolver.Settings) resolver.Settings {
	usual := new(Slapd).Settings(resolver.Settings{"LDAPURI": s.URL, "TLS_CA_FILE": s.CAFile, "UIDTYPE": "nsUniqueId"})
	return With(usual, changes)
}
