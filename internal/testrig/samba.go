package testrig

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

const (
	sambaPackages = "samba samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules winbind"
	sambaAdmin    = "Administrator@campus.example"
	sambaPassword = "Domain-Admin-2026"
)

// Samba is a running Active Directory domain controller for campus.example, with an empty ou=people.
type Samba struct {
	Host   string
	CAFile string
	// Admin is bound as the domain's administrator.
	Admin  *ldap.Conn
	config string
}

// StartSamba provisions a domain. Its ports are fixed, so it takes a loopback address of its own.
func StartSamba(t testing.TB) *Samba {
	t.Helper()
	tool, samba := Program(t, "samba-tool", sambaPackages), Program(t, "samba", sambaPackages)
	if os.Geteuid() != 0 {
		Skip(t, "Samba ("+sambaPackages+") runs only as root")
	}
	host, folder := fmt.Sprintf("127.77.%d.%d", rand.IntN(250), 1+rand.IntN(250)), t.TempDir()
	certificate := NewAuthority(t).Issue(t, CertificateOptions{Hosts: []string{host}})
	provision := exec.Command(tool, "domain", "provision", "--targetdir="+folder, "--realm=CAMPUS.EXAMPLE", "--domain=CAMPUS",
		"--server-role=dc", "--dns-backend=NONE", "--host-name=dc1", "--host-ip=127.0.0.1", "--adminpass="+sambaPassword)
	options := []string{
		"interfaces=" + host + "/8", "bind interfaces only=yes", "server services=ldap", "pid directory=" + folder,
		"log file=" + folder + "/log", "ncalrpc dir=" + folder + "/rpc",
		"tls keyfile=" + certificate.KeyFile, "tls certfile=" + certificate.CertFile, "tls cafile=" + certificate.CAFile,
		"ldap server require strong auth=no", // Windows lets a service bind in clear text.
	}
	for i := range options {
		options[i] = "--option=" + options[i]
	}
	provision.Args = append(provision.Args, options...)
	Run(t, provision)
	config := filepath.Join(folder, "etc", "smb.conf")
	Start(t, host+":636", func() *exec.Cmd {
		cmd := exec.Command(samba, append([]string{"-i", "-M", "single", "-s", config}, options...)...)
		Must(cmd.StdinPipe())(t) // It ends when its input does.
		return cmd
	})
	s := &Samba{Host: host, CAFile: certificate.CAFile, config: config}
	s.Admin = s.Dial(t)
	Check(t, s.Admin.Bind(sambaAdmin, sambaPassword))
	Add(t, s.Admin, People, "objectClass", "organizationalUnit")
	Replace(t, s.Admin, Suffix, "minPwdAge", "0")
	return s
}

// Dial returns a connection that is not bound.
func (s *Samba) Dial(t testing.TB) *ldap.Conn { return dialTLS(t, "ldaps://"+s.Host, s.CAFile) }

// Settings returns those of an editable resolver on ou=people, with some replaced.
func (s *Samba) Settings(changes resolver.Settings) resolver.Settings {
	return With(resolver.Settings{
		"LDAPURI": "ldaps://" + s.Host, "TLS_CA_FILE": s.CAFile, "LDAPBASE": People, "BINDDN": sambaAdmin, "BINDPW": sambaPassword,
		"LOGINNAMEATTRIBUTE": "sAMAccountName", "UIDTYPE": "objectGUID", "LDAPSEARCHFILTER": "(sAMAccountName=*)(objectCategory=person)",
		"USERINFO": `{"givenname": "givenName", "surname": "sn", "email": "mail", "mobile": "mobile",
			"phone": "telephoneNumber", "description": "description", "groups": "memberOf"}`,
		"MULTIVALUEATTRIBUTES": `["groups"]`, "CACHE_TIMEOUT": "0", "TIMEOUT": "30",
		"EDITABLE": "True", "OBJECT_CLASSES": "user", "DN_TEMPLATE": "cn=<username>,<basedn>",
	}, changes)
}

// backdateScript goes past the module that lets pwdLastSet be only "now" or "must change".
const backdateScript = `import sys
from samba.auth import system_session
from samba.param import LoadParm
from samba.samdb import SamDB
settings = LoadParm()
settings.load(sys.argv[1])
SamDB(session_info=system_session(), lp=settings).modify_ldif(
    "dn: %s\nchangetype: modify\nreplace: pwdLastSet\npwdLastSet: 130000000000000000\n" % sys.argv[2],
    controls=["local_oid:1.3.6.1.4.1.7165.4.3.12:0"])
`

// ExpirePassword makes a user's password years old.
func (s *Samba) ExpirePassword(t testing.TB, dn string) {
	t.Helper()
	Run(t, exec.Command("/usr/bin/python3", "-c", backdateScript, s.config, dn))
}

// SetPassword resets a password as another program would.
func (s *Samba) SetPassword(t testing.TB, dn, password string) {
	t.Helper()
	encoded := Must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(`"` + password + `"`))(t)
	Replace(t, s.Admin, dn, "unicodePwd", encoded)
}
