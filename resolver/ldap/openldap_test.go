package ldap

import (
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

func openDirectory(t *testing.T, settings resolver.Settings) *directory {
	t.Helper()
	return testrig.Open(t, Type(), settings).(*directory)
}

func find(t *testing.T, d *directory, name string) resolver.User {
	t.Helper()
	return testrig.Must(d.Find(t.Context(), name))(t)
}

func wantOutage(t *testing.T, err error, reason string) {
	t.Helper()
	if outage, ok := errors.AsType[*resolver.UnavailableError](err); !ok || !strings.Contains(outage.Reason, reason) {
		t.Errorf("want an outage that says %q, got %v", reason, err)
	}
}

func manyPeople(count int) string {
	var ldif strings.Builder
	for i := range count {
		fmt.Fprintf(&ldif, "dn: uid=u%d,%s\nobjectClass: inetOrgPerson\nuid: u%[1]d\ncn: x\nsn: x\n\n", i, testrig.People)
	}
	return ldif.String()
}

func TestConformanceOnOpenLDAP(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	for _, id := range []string{"entryUUID", "DN", "uid"} {
		t.Run(id, func(t *testing.T) {
			base := "ou=" + id + "," + testrig.Suffix
			testrig.Add(t, server.Root(t), base, "objectClass", "organizationalUnit")
			resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
				return resolvertest.Fill(t, openDirectory(t, server.Settings(resolver.Settings{"LDAPBASE": base, "UIDTYPE": id})), people)
			})
		})
	}
}

func TestPagingPastTheServersCap(t *testing.T) {
	t.Parallel()
	for limits, want := range map[string]struct {
		users int
		err   error
	}{
		"size=50 size.prtotal=unlimited":            {1204, nil},
		"size=50 size.pr=70 size.prtotal=unlimited": {1204, nil},
		"size=700":                      {700, resolver.ErrTruncated},
		"size=50 size.prtotal=disabled": {50, resolver.ErrTruncated},
	} {
		server := testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: manyPeople(1200), Database: "limits users " + limits})
		names, err := testrig.Names(t, openDirectory(t, server.Settings(nil)), resolver.Query{})
		if len(slices.Compact(names)) != want.users || !errors.Is(err, want.err) {
			t.Errorf("%s: got %d users and %v, want %+v", limits, len(names), err, want)
		}
	}
}

func TestReferralsAreNeitherUsersNorFollowed(t *testing.T) {
	t.Parallel()
	elsewhere := testrig.StartProxy(t, testrig.FreeAddress(t))
	server := testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: fmt.Sprintf(
		"dn: ou=away,%s\nobjectClass: referral\nobjectClass: extensibleObject\nou: away\nref: ldap://%s/ou=away\n", testrig.People, elsewhere.Address)})
	if names := testrig.Must(testrig.Names(t, openDirectory(t, server.Settings(resolver.Settings{"NOREFERRALS": "False"})), resolver.Query{}))(t); len(names) != 4 {
		t.Errorf("got %q", names)
	}
	_, err := openDirectory(t, server.Settings(resolver.Settings{"LDAPBASE": "ou=away," + testrig.People})).Find(t.Context(), "hana")
	if wantOutage(t, err, "referrals are not followed"); elsewhere.Traffic().Accepted != 0 {
		t.Error("a referral was followed")
	}
}

func TestValuesOfAnyKind(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	root, dn := server.Root(t), "uid=hana,"+testrig.People
	testrig.Replace(t, root, dn, "audio", "\xff\x00\xfe")
	testrig.Replace(t, root, dn, "mail", "first@example.org", "second@example.org")
	d := openDirectory(t, server.Settings(resolver.Settings{"UIDTYPE": "AUDIO", "USERINFO": "voice: Audio\nemail: MAIL\nodd: noSuchAttribute"}))
	hana := find(t, d, "hana")
	if names := testrig.Must(testrig.Names(t, d, resolver.Query{}))(t); hana.ID != "/wD+" || hana.Fields["voice"].String() != "/wD+" || len(names) != 1 {
		t.Errorf("got %+v among %q", hana, names)
	}
	testrig.Must(d.Update(t.Context(), hana, resolver.Fields{"email": resolver.Text("new@example.org")}))(t)
	entry := testrig.Must(root.Search(&ldap.SearchRequest{BaseDN: dn, Filter: anyEntry}))(t).Entries[0]
	if mail := entry.GetAttributeValues("mail"); !slices.Equal(mail, []string{"new@example.org", "second@example.org"}) {
		t.Errorf("editing the value that is shown left %q", mail)
	}
}

func TestAwkwardDNs(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	d := openDirectory(t, server.Settings(resolver.Settings{"UIDTYPE": "DN", "LOGINNAMEATTRIBUTE": "cn", "DN_TEMPLATE": "cn=<username>,<basedn>"}))
	user := testrig.Must(d.Create(t.Context(), "Vale, Zoë (ext)", resolver.Fields{"email": resolver.Text("z@example.org")}, "secret"))(t)
	group := `cn=Vale\, Zoë (ext),ou=groups,` + testrig.Suffix
	testrig.Add(t, server.Root(t), group, "objectClass", "groupOfNames", "member", user.ID)
	for _, query := range []resolver.Query{
		{IDs: []string{`cn=Vale\, Zoë (ext),` + testrig.People}}, {IDs: []string{user.ID}},
		testrig.Matching("groups", group), testrig.Matching("groups", "*zoë*"), testrig.Matching("userid", "cn=vale*"),
	} {
		if names, err := testrig.Names(t, d, query); !slices.Equal(names, []string{user.Name}) {
			t.Errorf("%+v: got %q, %v", query, names, err)
		}
	}
	if names, err := testrig.Names(t, d, resolver.Query{IDs: []string{"uid=kim,ou=helpdesk," + testrig.Suffix}}); names != nil || err != nil {
		t.Errorf("an id outside the base gives %q, %v", names, err)
	}
	renamed := testrig.Must(d.Update(t.Context(), user, resolver.Fields{"username": resolver.Text(`#a+b="c" <d>`)}))(t)
	if renamed.ID == user.ID || renamed.Fields["email"].String() != "z@example.org" || d.CheckPassword(t.Context(), renamed, "secret") != nil {
		t.Errorf("after the rename the user is %+v", renamed)
	}
	// The server takes the rename and refuses the address, so the rename must be taken back.
	_, err := d.Update(t.Context(), renamed, resolver.Fields{"username": resolver.Text("third"), "email": resolver.Text("zoë@")})
	if _, refused := errors.AsType[*resolver.RefusedError](err); !refused || find(t, d, renamed.Name).ID != renamed.ID {
		t.Errorf("got %v", err)
	}
}

func TestNestedGroups(t *testing.T) {
	t.Parallel()
	group := func(name string) string { return "cn=" + name + ",ou=groups," + testrig.Suffix }
	server := testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: fmt.Sprintf(
		"dn: %[1]s\nobjectClass: groupOfNames\nmember: %[2]s\nmember: %[3]s\n\ndn: %[3]s\nobjectClass: groupOfNames\nmember: %[1]s\n",
		group("staff"), group("teachers"), group("everybody"))})
	if direct := find(t, openDirectory(t, server.Settings(nil)), "hana").Fields["groups"]; len(direct.Strings()) != 1 {
		t.Errorf("without the setting the groups are %q", direct.Strings())
	}
	d := openDirectory(t, server.Settings(resolver.Settings{"NESTED_GROUPS": "True"}))
	if got := find(t, d, "hana").Fields["groups"]; !got.Equal(resolver.List(group("teachers"), group("staff"), group("everybody"))) {
		t.Errorf("with a cycle the groups are %q", got.Strings())
	}
	query := testrig.Matching("groups", group("everybody"))
	query.Batch = 1
	if names := testrig.Must(testrig.Names(t, d, query))(t); !slices.Equal(names, []string{"hana", "jürgen"}) {
		t.Errorf("the members are %q", names)
	}
	_, err := openDirectory(t, server.Settings(resolver.Settings{"NESTED_GROUPS": "True", "GROUP_BASE": "ou=gone," + testrig.Suffix})).Find(t.Context(), "hana")
	wantOutage(t, err, "nested groups")
}

func TestNestedGroupsTakeOneSearchALevel(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	root, group := server.Root(t), func(name any) string { return fmt.Sprintf("cn=%v,ou=groups,%s", name, testrig.Suffix) }
	const ivo = `cn=Ito\2C Ivo,` + testrig.People
	for i := range 40 {
		testrig.Add(t, root, group(i), "objectClass", "groupOfNames", "member", ivo)
	}
	testrig.Add(t, root, group("above"), "objectClass", "groupOfNames", "member", group(7))
	testrig.Replace(t, root, group(8), "member", ivo, "uid=sam,"+testrig.People)
	proxy := testrig.StartProxy(t, server.Address)
	d := openDirectory(t, server.Settings(resolver.Settings{"LDAPURI": proxy.Address, "NESTED_GROUPS": "True"}))

	groups := find(t, d, "ivo").Fields["groups"].Strings()
	if searches := strings.Count(proxy.Traffic().Sent, "\x04\x031.1"); !slices.Contains(groups, group("above")) || searches != 2 {
		t.Errorf("%d searches found %q", searches, groups)
	}
	// What was found for one user's groups together is not another's.
	if names := testrig.Must(testrig.Names(t, d, testrig.Matching("groups", group("above"))))(t); !slices.Equal(names, []string{"ivo"}) {
		t.Errorf("the members are %q", names)
	}
}

func TestTheTestNamesAnAttributeThatNobodyHas(t *testing.T) {
	t.Parallel()
	d := openDirectory(t, testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(resolver.Settings{"USERINFO": "{email: e-mail, surname: sn}"}))
	if warnings := testrig.Must(d.Probe(t.Context()))(t).Warnings; len(warnings) != 1 || !strings.HasSuffix(warnings[0], "a value for email (e-mail)") {
		t.Errorf("got %q", warnings)
	}
}

func TestACertificateWithANegativeSerialNumber(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	certificate := &testrig.Certificate{CertFile: folder + "/cert.pem", KeyFile: folder + "/key.pem"}
	testrig.Run(t, exec.Command(testrig.Program(t, "openssl", "openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-set_serial", "-7",
		"-subj", "/CN=dc1", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", certificate.KeyFile, "-out", certificate.CertFile))
	server := testrig.StartSlapd(t, testrig.SlapdOptions{Certificate: certificate})
	find(t, openDirectory(t, server.Settings(resolver.Settings{"LDAPURI": server.TLSURL, "TLS_CA_FILE": certificate.CertFile})), "hana")
}

func TestTLSVerifiesAndNamesTheCause(t *testing.T) {
	t.Parallel()
	authority, here := testrig.NewAuthority(t), []string{"127.0.0.1"}
	for want, certificate := range map[string]*testrig.Certificate{
		"":                            authority.Issue(t, testrig.CertificateOptions{Hosts: here}),
		"unknown authority":           testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{Hosts: here}),
		"wrong name":                  authority.Issue(t, testrig.CertificateOptions{Hosts: []string{"ldap.example"}}),
		"expired":                     authority.Issue(t, testrig.CertificateOptions{Hosts: here, Expired: true}),
		"no subject alternative name": authority.Issue(t, testrig.CertificateOptions{}),
	} {
		server := testrig.StartSlapd(t, testrig.SlapdOptions{Certificate: certificate})
		for _, link := range []resolver.Settings{{"LDAPURI": server.TLSURL}, {"START_TLS": "True", "TLS_VERSION": "5"}} {
			settings := testrig.With(server.Settings(link), resolver.Settings{"TLS_CA_FILE": authority.File})
			if _, err := openDirectory(t, settings).Find(t.Context(), "hana"); want == "" {
				testrig.Check(t, err)
			} else {
				wantOutage(t, err, want)
			}
			find(t, openDirectory(t, testrig.With(settings, resolver.Settings{"TLS_VERIFY": "False"})), "hana")
		}
	}
}

func TestStartTLSNeverFallsBack(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	proxy := testrig.StartProxy(t, server.Address)
	_, err := openDirectory(t, server.Settings(resolver.Settings{"LDAPURI": proxy.Address, "START_TLS": "1"})).Find(t.Context(), "hana")
	if wantOutage(t, err, "StartTLS failed"); strings.Contains(proxy.Traffic().Sent, testrig.ServicePassword) {
		t.Error("the password went out in clear text")
	}
}

func TestWrongSettingsAreOutages(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	for want, changes := range map[string]resolver.Settings{
		"invalid credentials": {"BINDPW": "wrong"}, "BINDPW is not": {"BINDPW": ""}, "base does not exist": {"LDAPBASE": "ou=gone," + testrig.Suffix},
	} {
		_, err := openDirectory(t, server.Settings(changes)).Find(t.Context(), "hana")
		wantOutage(t, err, want)
	}
}
