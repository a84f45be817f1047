package ldap_test

import (
	"crypto/tls"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

func TestNothingAnswersWithoutABind(t *testing.T) {
	_, door := start(t)
	failed := door.Admin()
	wantResult(t, ldap.LDAPResultInvalidCredentials, failed.Bind(apitest.AdminDN, "wrong"))
	for _, anonymous := range []apitest.Directory{door.Dial(), failed} {
		for _, dn := range []string{"", base, campus, people, groups, choir, dnOf("dora"), dnOf("nobody"), "ou=resolvers," + base} {
			for scope := range 4 {
				found, err := anonymous.Search(&ldap.SearchRequest{BaseDN: dn, Scope: scope, Filter: "(objectClass=*)"})
				if dn == "" && scope == ldap.ScopeBaseObject {
					continue
				}
				if wantResult(t, ldap.LDAPResultInsufficientAccessRights, err); len(found.Entries) > 0 {
					t.Errorf("%q shows entries", dn)
				}
			}
			wantResult(t, ldap.LDAPResultInsufficientAccessRights, second(anonymous.Compare(dn, "uid", "dora")))
		}
		if types := anonymous.Find("cn=Subschema", "(objectClass=*)")[0].GetAttributeValues("attributeTypes"); strings.Contains(fmt.Sprint(types), "dept") {
			t.Error("the schema tells a store's fields")
		}
	}
}

func TestWhoMayBind(t *testing.T) {
	s, door := start(t, withSecondFactor(t))
	s.OK("PUT /user/state?user=bo&state=disabled")
	s.OK("PUT /user/?resolver=staff&user=emil&must_change=1&password=emil-Secret-2026")
	s.Policy("off", "webui", "login_mode=disable", "user", "carla.m")
	s.Policy("mfa", "webui", "login_mode=eduMFA", "user", "anna", "client", "127.0.0.1")
	usersToken := s.Login("kim@helpdesk").OK("POST /auth/token?name=x").Token()
	texts := map[string]bool{}
	for _, c := range [][2]string{
		{dnOf("dora"), "wrong"}, {dnOf("nobody"), "x"}, {dnOf("bo"), "bo-Secret-2026"}, {dnOf("emil"), "emil-Secret-2026"},
		{dnOf("carla.m"), "carla.m-Secret-2026"}, {dnOf("anna"), "anna-Secret-2026"}, {dnOf("anna"), "pin"},
		{dnOf("dora@campus"), "dora-Secret-2026"}, {dnOf("admin"), apitest.AdminPassword}, {"uid=dora,ou=people,o=guests," + base, "dora-Secret-2026"},
		{apitest.AdminDN, apitest.AdminPassword}, {apitest.AdminDN, s.Token}, {"cn=other,ou=admins," + base, door.Token},
		{"cn=kim,ou=admins," + base, usersToken}, {"", "x"}, {"cn=mfa," + base, "x"},
	} {
		err := door.Dial().Bind(c[0], c[1])
		wantResult(t, ldap.LDAPResultInvalidCredentials, err)
		texts[fmt.Sprint(err)] = true
	}
	if len(texts) != 1 {
		t.Errorf("the refusals differ: %v", texts)
	}
	wantResult(t, ldap.LDAPResultUnwillingToPerform, door.Dial().UnauthenticatedBind(dnOf("dora")))
	door.As(dnOf("anna"), "pin123456")
	door.As(dnOf("FAY@example.org"), "fay-Secret-2026")
	s.OK("GET /audit/?action=LDAP bind&user=anna&success=1").Says(`"count":1`, `"client":"127.0.0.1"`)
	s.OK("GET /user/status?user=emil").Says("has to be changed")

	for range 10 {
		s.Auth("dora", "wrong")
	}
	wantResult(t, ldap.LDAPResultInvalidCredentials, door.Dial().Bind(dnOf("dora"), "dora-Secret-2026"))
}

func TestAUserReadsOnlyTheirOwnEntry(t *testing.T) {
	s, door := start(t)
	dora := door.As(dnOf("dora"), "dora-Secret-2026")
	dora.Finds(base, "(objectClass=*)", "campus dora groups people realmkeep")
	dora.Finds(people, "(memberOf="+choir+")", "dora")
	wantResult(t, ldap.LDAPResultNoSuchObject, second(dora.Try(dnOf("anna"), "(uid=*)")))
	door.As("uid=kim,ou=people,o=helpdesk,"+base, "kim-Secret-2026").Finds(base, "(uid=*)", "kim")

	s.Policy("nothing", "user", "updateuser")
	dora.Finds(people, "(&(uid=dora)(!(mail=*)))", "dora")
	dora.Finds(people, "(memberOf=*)", "")
}

func TestAConnectionLosesItsRightsWithItsToken(t *testing.T) {
	s, door := start(t)
	admin, dora := door.Admin(), door.As(dnOf("dora"), "dora-Secret-2026")
	s.As(door.Token).OK("DELETE /auth")
	s.OK("PUT /user/?resolver=staff&user=dora&password=another-one-2026")
	for _, conn := range []apitest.Directory{admin, dora} {
		wantResult(t, ldap.LDAPResultInsufficientAccessRights, second(conn.Try(people, "(uid=dora)")))
		if who := testrig.Must(conn.WhoAmI(nil))(t).AuthzID; who != "" {
			t.Errorf("it is still %s", who)
		}
	}
}

// fromAfar makes its clients seem to be on another host.
type fromAfar struct{ net.Listener }

type farConn struct{ net.Conn }

func (l fromAfar) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return farConn{conn}, err
}

func (farConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 7), Port: 1} }

func TestAPasswordFromAnotherHostNeedsTLS(t *testing.T) {
	t.Parallel()
	certificate := testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{Hosts: []string{"127.0.0.1"}})
	open := func(config server.Config) apitest.Door {
		s := apitest.Start(t, config)
		return s.ServeOn(fromAfar{testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(t)}, s.Server().ServeLDAP, certificate)
	}
	door := open(server.Config{})
	conn := door.Dial()
	wantResult(t, ldap.LDAPResultConfidentialityRequired, conn.Bind(apitest.AdminDN, door.Token))
	testrig.Check(t, conn.StartTLS(&tls.Config{ServerName: "127.0.0.1", RootCAs: testrig.Must(certs.Roots(certificate.CAFile))(t)}))
	testrig.Check(t, conn.Bind(apitest.AdminDN, door.Token))
	open(server.Config{LDAPCleartext: true}).Admin()
}

func TestWhatIsNotBuiltIsRefused(t *testing.T) {
	_, door := start(t)
	admin := door.Admin()
	for _, err := range []error{
		admin.Del(ldap.NewDelRequest(dnOf("dora"), nil)), admin.Add(ldap.NewAddRequest(dnOf("new"), nil)),
		admin.Modify(ldap.NewModifyRequest(dnOf("dora"), nil)), admin.ModifyDN(ldap.NewModifyDNRequest(dnOf("dora"), "uid=x", true, "")),
		second(admin.PasswordModify(ldap.NewPasswordModifyRequest(dnOf("dora"), "", "x"))),
	} {
		wantResult(t, ldap.LDAPResultUnwillingToPerform, err)
	}
	withControl := func(critical bool) error {
		return second(admin.Search(&ldap.SearchRequest{BaseDN: base, Filter: "(dc=*)", Controls: []ldap.Control{ldap.NewControlString("1.2.3", critical, "")}}))
	}
	testrig.Check(t, withControl(false))
	wantResult(t, ldap.LDAPResultUnavailableCriticalExtension, withControl(true))
	admin.Finds(people, "(|(uid:1.2.3:=dora)(!(uid:1.2.3:=dora)))", "")
	wantResult(t, ldap.LDAPResultAuthMethodNotSupported, admin.ExternalBind())
}
