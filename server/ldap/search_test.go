package ldap_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
	"github.com/realmkeep/realmkeep/server"
)

func TestARealmIsOneDirectory(t *testing.T) {
	s, door := start(t)
	admin := door.Admin()
	admin.Finds(people, "(uid=*)", everybody)
	admin.Finds(base, "(|(o=*)(uid=kim))", "campus guests helpdesk kim")
	admin.Finds("OU=People , O=Campus,DC=Realmkeep", "(UID=  DORA )", "dora")
	admin.Finds(people, `(uid=\2a)`, "")
	admin.Finds(people, "(mail=sam@staff.example.org)", "sam")
	admin.Finds(people, "(|(mail=sam@flat.example.org)(realmkeepId=1004))", "") // The other sam owns the name.
	admin.Finds(people, "(memberOf=CN=choir, "+groups+")", "anna dora")
	admin.Finds(campus, "(member="+dnOf("ANNA")+")", "Choir")
	admin.Finds(groups, "(&(cn=*)(!(member="+dnOf("bo")+"))(member=*))", "Choir")
	admin.Finds(dnOf("dora"), "(sn=nobody)", "")
	for _, absent := range []string{dnOf("nobody"), "o=nowhere," + base, "dc=other", "cn=x," + groups, "ou=resolvers," + base} {
		wantResult(t, ldap.LDAPResultNoSuchObject, second(admin.Try(absent, "(objectClass=*)")))
	}
	wantResult(t, ldap.LDAPResultInvalidDNSyntax, second(admin.Try("cn=#04847fffffff", "(objectClass=*)")))

	for scope, want := range map[int]string{ldap.ScopeBaseObject: "campus", ldap.ScopeSingleLevel: "groups people"} {
		found := testrig.Must(admin.Search(&ldap.SearchRequest{BaseDN: campus, Scope: scope, Filter: "(objectClass=*)"}))(t)
		if got := apitest.NamesOf(found.Entries); got != want {
			t.Errorf("scope %d gives %q", scope, got)
		}
	}

	uuid := apitest.Value[struct{ UUID string }](s.OK("GET /user/profile?user=bo")).UUID
	admin.Finds(base, "(entryUUID="+strings.ToUpper(uuid)+")", "bo")
	s.OK("PUT /user/state?user=bo&state=disabled")
	admin.Finds(people, "(!(realmkeepState=active))", "bo people")
}

func TestAnEntryHasWhatIsKnownAndNoStandIn(t *testing.T) {
	s, door := start(t)
	s.CloseAdminScope()
	for key, value := range map[string]string{
		"city": "Oslo", "level": "10", "Mail": "x", "email": "x", "GN": "x", "dept": "x", "userPassword": "x", "realmkeepId": "x",
		"member": "x", "a b": "x", "role": "x", "Role": "x",
	} {
		s.OK("POST /user/attribute", JSON{"user": "dora", "key": key, "value": value})
	}
	admin := door.Admin()
	lines := func(attributes ...string) string {
		var lines []string
		for _, a := range admin.Find(people, "(&(uid=dora)(level>=9))", attributes...)[0].Attributes {
			lines = append(lines, a.Name+"="+strings.Join(a.Values, "|"))
		}
		return strings.Join(lines, "; ")
	}
	want := "objectClass=inetOrgPerson|organizationalPerson|person|ldapPublicKey|extensibleObject|top; uid=dora; cn=Dora Ødegård; " +
		"displayName=Dora Ødegård; givenName=Dora; sn=Ødegård; mail=dora@example.org; mobile=+47 900 001; telephoneNumber=+47 22 001; " +
		"description=Registrar; realmkeepLogin=dora; realmkeepResolver=staff; realmkeepId=1; realmkeepState=active; memberOf=" + choir + "; " +
		"dept=registry; id=1; city=Oslo; level=10"
	if got := lines(); got != want {
		t.Errorf("want %s\ngot  %s", want, got)
	}
	if got := lines("SURNAME", "city", "nothing"); got != "sn=Ødegård; city=Oslo" {
		t.Errorf("two attributes: %s", got)
	}
	if got := lines("+"); !strings.Contains(got, "entryUUID=") || strings.Contains(got, "sn=") {
		t.Errorf("the operational ones: %s", got)
	}
}

func TestWhatAPolicyHidesIsHiddenInTheDirectory(t *testing.T) {
	s, door := start(t)
	admin := door.Admin()
	s.Policy("root", "admin", "policywrite, policyread", "adminuser", "admin")
	wantResult(t, ldap.LDAPResultNoSuchObject, second(admin.Try(people, "(uid=dora)")))

	s.Policy("some", "admin", "userlist", "realm", "campus", "user", "dora, anna, sam")
	admin.Finds(base, "(|(uid=*)(o=*))", "anna campus dora sam")
	admin.Finds(campus, "(|(uid=emil)(realmkeepId=2)(memberOf=*)(memberOf="+choir+")(cn=choir))", "")
	admin.Finds(people, "(&(uid=*)(!(memberOf="+choir+")))", "")
	wantResult(t, ldap.LDAPResultNoSuchObject, second(admin.Compare(dnOf("emil"), "uid", "emil")))

	s.Policy("groups", "admin", "grouplist", "user", "anna")
	admin.Finds(people, "(memberOf="+choir+")", "anna")
	if members := admin.Find(choir, "(cn=*)")[0].GetAttributeValues("member"); !slices.Equal(members, []string{dnOf("anna")}) {
		t.Errorf("the members are %q", members)
	}
	if testrig.Must(admin.Compare(choir, "member", dnOf("dora")))(t) {
		t.Error("a comparison tells of a hidden member")
	}

	// A namesake does not step in for an owner who is hidden.
	s.Policy("some", "admin", "userlist", "resolver", "flat", "user", "")
	admin.Finds(people, "(|(uid=sam)(sn=flat))", "")
}

func TestAnOutageIsNeverAShortAnswer(t *testing.T) {
	s, door := start(t)
	admin := door.Admin()
	s.Staff.Run(t, "DROP TABLE staff")
	for _, filter := range []string{"(uid=sam)", "(uid=*)", "(mail=anna@example.org)", "(realmkeepId=1001)", "(memberOf=" + choir + ")"} {
		wantResult(t, ldap.LDAPResultUnavailable, second(admin.Try(people, filter)))
	}
	wantResult(t, ldap.LDAPResultUnavailable, second(admin.Try(groups, "(cn=choir)")))
	wantResult(t, ldap.LDAPResultUnavailable, door.Dial().Bind(dnOf("sam"), "sam-Secret-2026"))
	admin.Finds("o=helpdesk,"+base, "(uid=kim)", "kim")
}

func TestLimitsAndPages(t *testing.T) {
	s, door := start(t)
	crowd, admin := addCrowd(s, 2500), door.Admin()
	// The directory comes first and has no order. Of the flat file's users, one is its namesake.
	slapd := testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: "dn: uid=U2000," + testrig.People + "\nobjectClass: inetOrgPerson\ncn: x\nsn: x\n"})
	s.AddResolver("directory", "ldapresolver", slapd.Settings(nil))
	s.OK("POST /realm/crowd?resolvers=directory,crowd&priority.directory=1")
	total := 2499 + len(s.OK("GET /user/?resolver=directory").Names())

	request := func(filter string, limit int, controls ...ldap.Control) *ldap.SearchRequest {
		return &ldap.SearchRequest{BaseDN: crowd, Scope: ldap.ScopeSingleLevel, Filter: filter, SizeLimit: limit, Controls: controls}
	}
	for limit, want := range map[int]int{0: 1000, 3: 3, 5000: 1000} {
		found, err := admin.Search(request("(uid=*)", limit))
		if wantResult(t, ldap.LDAPResultSizeLimitExceeded, err); len(found.Entries) != want {
			t.Errorf("the limit %d gives %d entries", limit, len(found.Entries))
		}
	}
	testrig.Must(admin.Search(request("(uid=u7)", 1)))(t)
	for _, size := range []uint32{3, 700, 5000} {
		found := testrig.Must(admin.SearchWithPaging(request("(uid=*)", 0), size))(t)
		names := strings.Fields(strings.ToLower(apitest.NamesOf(found.Entries)))
		if slices.Sort(names); len(found.Entries) != total || len(slices.Compact(names)) != len(names) {
			t.Errorf("pages of %d give %d entries of %d", size, len(found.Entries), total)
		}
	}
	wantResult(t, ldap.LDAPResultSizeLimitExceeded, second(admin.SearchWithPaging(request("(uid=*)", 25), 10)))

	nextPage := func() *ldap.ControlPaging {
		first := testrig.Must(admin.Search(request("(uid=*)", 0, ldap.NewControlPaging(1))))(t)
		return &ldap.ControlPaging{PagingSize: 1, Cookie: first.Controls[0].(*ldap.ControlPaging).Cookie}
	}
	wantResult(t, ldap.LDAPResultUnwillingToPerform, second(admin.Search(request("(sn=*)", 0, nextPage()))))
	wantResult(t, ldap.LDAPResultUnwillingToPerform, second(door.Admin().Search(request("(uid=*)", 0, nextPage()))))
	oldest, newest := nextPage(), nextPage()
	for range 7 {
		nextPage()
	}
	wantResult(t, ldap.LDAPResultUnwillingToPerform, second(admin.Search(request("(uid=*)", 0, oldest))))
	testrig.Must(admin.Search(request("(uid=*)", 0, newest)))(t)
}

func TestOurOwnResolverReadsTheDoor(t *testing.T) {
	t.Parallel()
	resolvertest.Run(t, func(t *testing.T, persons []resolvertest.Person) resolver.Resolver {
		s := apitest.Start(t, server.Config{ThrottleUser: -1})
		s.AddRealm("campus", "local", "localresolver", nil)
		for _, p := range persons {
			s.OK("POST /user/", JSON{"resolver": "local", "user": p.Name, "givenname": p.GivenName, "surname": p.Surname, "email": p.Email, "password": p.Password})
		}
		door := s.OpenDoor(nil)
		return testrig.Open(t, app.BuiltInTypes(nil)["ldapresolver"], resolver.Settings{
			"LDAPURI": door.URL, "LDAPBASE": people, "BINDDN": apitest.AdminDN, "BINDPW": door.Token, "TIMEOUT": "60",
			"LOGINNAMEATTRIBUTE": "uid", "UIDTYPE": "entryUUID", "LDAPSEARCHFILTER": "(objectClass=inetOrgPerson)",
			"USERINFO": `{"givenname": "givenName", "surname": "sn", "email": "mail"}`,
		})
	})
}

func TestNamesWithBlanksAndSecondLogins(t *testing.T) {
	s, door := start(t)
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "ann  lee"})
	admin := door.Admin()
	admin.Finds(people, "(uid=Ann Lee)", "ann  lee")
	admin.Finds(dnOf("ann lee"), "(uid=*)", "ann  lee")

	slapd := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddRealm("school", "dir", "ldapresolver", slapd.Settings(resolver.Settings{"LOGINNAMEATTRIBUTE": "uid, givenName", "USERINFO": "{surname: sn}"}))
	testrig.Replace(t, slapd.Root(t), "uid=hana,"+testrig.People, "givenName", "second")
	admin.Finds("o=school,"+base, "(&(uid=hana)(realmkeepLogin=second))", "hana")
	admin.Finds("o=school,"+base, "(uid=second)", "")
}
