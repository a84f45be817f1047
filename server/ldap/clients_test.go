package ldap_test

import (
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// output returns what a program prints, and its exit status behind that.
func output(cmd *exec.Cmd) string {
	printed, _ := cmd.CombinedOutput() // The status is in the result.
	return fmt.Sprintf("%sexit %d", printed, cmd.ProcessState.ExitCode())
}

func wantIn(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("want %q in:\n%.3000s", text, got)
		}
	}
}

// documented returns the first block under a heading of the manual, for this door.
func documented(t *testing.T, heading string, door apitest.Door) string {
	page := string(testrig.Must(os.ReadFile("../../docs/ldap.md"))(t))
	block := regexp.MustCompile("(?s)# " + heading + "\n.*?```\\w*\n(.*?)```").FindStringSubmatch(page)[1]
	return strings.NewReplacer("ldaps://id.example.org:5636", door.URL, "cn=reader,", "cn=admin,", "READER_TOKEN", door.Token).Replace(block)
}

func TestOpenLDAPsTools(t *testing.T) {
	s, _ := start(t)
	certificate := testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{Hosts: []string{"127.0.0.1"}})
	door := s.OpenDoor(certificate)
	encrypted := s.ServeOn(testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(t), s.Server().ServeLDAPS, certificate)
	run := func(tool, url string, args ...string) string {
		cmd := exec.Command(testrig.Program(t, tool, "ldap-utils"), append([]string{"-x", "-H", url, "-D", apitest.AdminDN, "-w", door.Token}, args...)...)
		cmd.Env = append(os.Environ(), "LDAPTLS_CACERT="+certificate.CAFile)
		return output(cmd)
	}
	wantIn(t, run("ldapsearch", door.URL, "-b", people, "(uid=dora)"), "mail: dora@example.org", "numEntries: 1", "exit 0")
	wantIn(t, run("ldapsearch", door.URL, "-b", people, "-A", "(uid=dora)", "mail"), "mail:\n")
	wantIn(t, run("ldapsearch", door.URL, "-b", people, "-E", "!pr=2/noprompt", "(uid=*)", "1.1"), "numEntries: 9", "search: 6", "exit 0")
	wantIn(t, run("ldapsearch", door.URL, "-b", "", "-s", "base", "+"), "namingContexts: "+base)
	wantIn(t, run("ldapcompare", door.URL, choir, "member:"+dnOf("anna")), "TRUE")
	wantIn(t, run("ldapcompare", door.URL, choir, "member:"+dnOf("bo")), "FALSE")
	wantIn(t, run("ldapcompare", door.URL, dnOf("bo"), "mobile:1"), "exit 16")
	wantIn(t, run("ldapwhoami", door.URL, "-ZZ"), "dn:"+apitest.AdminDN, "exit 0")
	wantIn(t, run("ldapwhoami", "ldaps://"+encrypted.Address), "dn:"+apitest.AdminDN, "exit 0")
}

const ldap3Script = `import sys, ldap3
url, dn, token, people = sys.argv[1:]
server = ldap3.Server(url, get_info=ldap3.ALL)
conn = ldap3.Connection(server, dn, token, auto_bind=True, check_names=True, raise_exceptions=True)
print(server.info.naming_contexts, "inetOrgPerson" in server.schema.object_classes)
conn.search(people, "(&(objectClass=inetOrgPerson)(cost_centre=7))", attributes=["sn", "dept", "cost_centre", "memberOf", "entryUUID"])
print(conn.entries[0].sn, conn.entries[0].dept, conn.entries[0].memberOf)
print(len(conn.extend.standard.paged_search(people, "(uid=*)", attributes=["*"], paged_size=4, generator=False)), "users")
reader = ldap3.Reader(conn, ldap3.ObjectDef("inetOrgPerson", conn), people, "uid: bo")
print(reader.search()[0].mail)
`

func TestPythonsLDAP3(t *testing.T) {
	s, door := start(t)
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import ldap3").Run() != nil {
		testrig.Skip(t, "ldap3 is not installed: apt-get install python3-ldap3")
	}
	s.CloseAdminScope()
	s.OK("POST /user/attribute?user=dora&key=cost_centre&value=7")
	printed := output(exec.Command(python, "-X", "utf8", "-c", ldap3Script, door.URL, apitest.AdminDN, door.Token, people))
	wantIn(t, printed, "['dc=realmkeep'] True", "Ødegård registry "+choir, "9 users", "bo@example.org", "exit 0")
}

func TestApacheRequiresAGroup(t *testing.T) {
	_, door := start(t)
	apache, folder, address := testrig.Program(t, "apache2", "apache2-bin"), t.TempDir(), testrig.FreeAddress(t)
	config := fmt.Sprintf("ServerName localhost\nListen %s\nPidFile pid\nErrorLog /dev/stderr\nDefaultRuntimeDir .\nDocumentRoot /usr/share\n", address)
	for _, module := range []string{"mpm_event", "authn_core", "authz_core", "authz_user", "auth_basic", "ldap", "authnz_ldap"} {
		config += fmt.Sprintf("LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", module)
	}
	path := testrig.WriteFile(t, folder, "apache.conf", config+documented(t, "Apache", door))
	testrig.Start(t, address, func() *exec.Cmd { return exec.Command(apache, "-d", folder, "-f", path, "-X") }).EndsBy(syscall.SIGKILL)

	// Whoever is let in learns that there is no such page.
	for login, want := range map[string]int{"dora:dora-Secret-2026": 404, "anna:anna-Secret-2026": 404, "dora:wrong": 401, "bo:bo-Secret-2026": 401, "nobody:x": 401} {
		browser := apitest.Client{T: t, URL: "http://" + address, Token: "Basic " + base64.StdEncoding.EncodeToString([]byte(login))}
		if got := browser.Do("GET /choir/notes").Status; got != want {
			t.Errorf("%s gets %d, want %d", login, got, want)
		}
	}
}

const radiusConfig = `libdir = /usr/lib/freeradius
run_dir = %[1]s
security {
	reject_delay = 0
}
client local {
	ipaddr = 127.0.0.1
	secret = shared-secret
}
modules {
%[3]s
}
server default {
	listen {
		type = auth
		ipaddr = 127.0.0.1
		port = %[2]s
	}
	listen {
		type = auth
		proto = tcp
		ipaddr = 127.0.0.1
		port = %[2]s
	}
%[4]s
}
`

func TestFreeRADIUSAcceptsAndRejects(t *testing.T) {
	s, door := start(t, withSecondFactor(t))
	radius, client := testrig.Program(t, "freeradius", "freeradius freeradius-ldap"), testrig.Program(t, "radclient", "freeradius-utils")
	folder, address := t.TempDir(), testrig.FreeAddress(t)
	module, site, _ := strings.Cut(documented(t, "FreeRADIUS", door), "# In the site")
	testrig.WriteFile(t, folder, "radiusd.conf", fmt.Sprintf(radiusConfig, folder, testrig.Port(address), module, "#"+site))
	// The port for TCP only tells the test that the server is up.
	testrig.Start(t, address, func() *exec.Cmd { return exec.Command(radius, "-X", "-d", folder) })
	ask := func(name, password string) string {
		cmd := exec.Command(client, "-d", folder, "-t", "30", address, "auth", "shared-secret")
		cmd.Stdin = strings.NewReader(fmt.Sprintf("User-Name = %q, User-Password = %q\n", name, password))
		return output(cmd)
	}
	wantIn(t, ask("dora", "dora-Secret-2026"), "Received Access-Accept")
	wantIn(t, ask("dora", "wrong"), "Received Access-Reject")
	wantIn(t, ask("nobody", "wrong"), "Received Access-Reject")
	s.Policy("mfa", "webui", "login_mode=eduMFA", "realm", "campus")
	wantIn(t, ask("dora", "dora-Secret-2026"), "Received Access-Reject")
	wantIn(t, ask("dora", "pin123456"), "Received Access-Accept")
}
