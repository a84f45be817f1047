package mfalink_test

import (
	"slices"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
)

func TestASecondFactorThatIsDemandedHereIsEnforced(t *testing.T) {
	p := linked(t)
	p.Login("dora").OK("GET /token/").Says("DORA1")
	p.Policy("mfa", "webui", "login_mode=eduMFA", "realm", "campus")
	p.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	p.there.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	p.Auth("dora", doraPass).Want(200, 0).Says("default_tokentype").Lacks("theirs-")

	p.there.OK("DELETE /policy/mfa") // eduMFA now takes the password alone, and must not be believed.
	p.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	p.mfa.SetHook(mfatest.Away)
	p.Auth("dora", doraPass).Want(503, 903)
	p.Login("kim@helpdesk").Do("GET /token/").Want(401, 4033)
}

func TestNobodyLogsInAsTheirNamesake(t *testing.T) {
	p := linked(t)
	p.Policy("mfa", "webui", "login_mode=eduMFA", "realm", "campus")
	p.mfa.Enrol(mfatest.Token{Serial: "SAM", Realm: "campus", Resolver: "flat", UserID: "1004", Name: "sam", Pass: "of the file's sam"})
	p.there.OK("POST /realm/campus", JSON{"resolvers": "staff,flat", "priority.flat": 1})
	p.there.Auth("sam", "of the file's sam").Want(200, 0)
	p.Auth("sam", "of the file's sam").Want(401, 4031)

	p.OK("POST /realm/campus", JSON{"resolvers": "staff,flat", "priority.flat": 1})
	p.Login("sam", "of the file's sam").OK("GET /user/").Says("sam@flat.example.org")
}

func TestALocalUserHasTokens(t *testing.T) {
	p := linked(t)
	id := apitest.Value[string](p.OK("POST /user/", JSON{"resolver": "local", "user": "noor", "password": "noor-Secret-2026"}))
	p.mfa.Enrol(mfatest.Token{Serial: "NOOR", Realm: "guests", Resolver: "local", UserID: id, Name: "noor", Pass: "hers"})
	p.validate("noor@guests", "hers").Is("true")
	p.OK("GET /user/status?user=noor@guests").Says(`"tokens":[{"serial":"NOOR","tokentype":"hotp","active":true,"failcount":0`).Lacks("DORA1")

	p.there.OK("POST /policy/first-rights", JSON{"scope": "admin", "action": "policywrite", "adminuser": mfatest.LinkAdmin, "realm": ""})
	p.succeeds(unlink)
	p.succeeds(p.link)
	p.follows()
	p.validate("noor@guests", "hers").Is("true")

	p.Policy("desk", "admin", "userlist", "adminrealm", "helpdesk")
	p.Login("kim@helpdesk").OK("GET /user/status?user=noor@guests").Lacks("NOOR")
	p.mfa.SetHook(mfatest.Away)
	p.OK("GET /user/status?user=noor@guests").Says("tokens_missing")
}

func TestAUserWhoIsSwitchedOffIsRefusedByEduMFA(t *testing.T) {
	p := linked(t)
	dora, radius := p.Login("dora"), "POST /validate/radiuscheck?user=dora&pass="+doraPass
	p.As("").Do(radius).Want(204, 0)
	for _, off := range []string{"state=disabled", "state=active&expires=2020-01-01"} {
		p.OK("PUT /user/state?user=dora&" + off)
		p.validate("dora", doraPass).Want(400, 401)
		p.As("").Do(radius).Want(400, 0)
		dora.Do("GET /token/").Want(401, 4305)
	}
}

func TestAStoresOutageLetsNobodyIn(t *testing.T) {
	p := linked(t)
	p.Policy("lenient", "authentication", "passOnNoUser")
	p.validate("nobody", "anything").Is("true")
	p.Staff.Run(t, `ALTER TABLE staff RENAME TO gone`)
	for _, name := range []string{"dora", "sam", "nobody"} {
		p.validate(name, "anything").Want(500, -500)
	}
	p.Staff.Run(t, `ALTER TABLE gone RENAME TO staff`)
	p.validate("dora", doraPass).Is("true")
}

func TestOnlyTheLinkReadsTheResolvers(t *testing.T) {
	p := linked(t)
	const staff = "ou=staff,ou=resolvers,dc=realmkeep"
	apitest.WantResult(t, ldap.LDAPResultInvalidCredentials, p.door.Dial().Bind("cn=mfa,dc=realmkeep", "a guess"))
	apitest.WantResult(t, ldap.LDAPResultInvalidCredentials, p.door.Dial().Bind("uid=dora,"+staff, "a guess"))
	for _, conn := range []apitest.Directory{p.door.Admin(), p.door.As("uid=dora,"+staff, "dora-Secret-2026")} {
		if found, err := conn.Try(staff, "(uid=*)"); err == nil {
			t.Errorf("the search found %q", apitest.NamesOf(found.Entries))
		}
	}
}

func TestEduMFAsOwnAdministratorsReachOnlyEduMFA(t *testing.T) {
	p := linked(t)
	p.Policy("idp", "admin", "*", "adminuser", mfatest.OtherAdmin)
	idp := p.Login(mfatest.OtherAdmin, mfatest.Password)
	idp.OK("GET /token/").Says("DORA1")
	idp.Do("GET /user/").Want(403, 303)
	p.Auth(mfatest.LinkAdmin, mfatest.Password).Want(401, 4031)
	idp.OK("DELETE /auth")
	idp.Do("GET /token/").Want(401, 4305)
}

func TestTheAuditLogHasBothSides(t *testing.T) {
	p := linked(t)
	p.OK("POST /user/attribute?user=dora&key=city&value=Oslo")
	p.validate("dora", doraPass)
	p.OK("PUT /user/profile?user=dora&locale=de")
	type page struct {
		Columns []string                  `json:"auditcolumns"`
		Rows    []struct{ Action string } `json:"auditdata"`
	}
	both := apitest.Value[page](p.OK("GET /audit/?page_size=200"))
	want := []string{"PUT /user/profile", "POST /validate/check"}
	var order []string
	for _, row := range both.Rows {
		if slices.Contains(want, row.Action) { // The node's own check of eduMFA may come between them.
			order = append(order, row.Action)
		}
	}
	if !slices.Equal(order, want) || !slices.Contains(both.Columns, "serial") {
		t.Errorf("the log has %v", both)
	}
	p.OK("GET /audit/?timelimit=1d&action=*validate/*check").Says(`"serial":"DORA1"`, `"count":1,`)
	p.OK("GET /audit/?source=realmkeep").Lacks("DORA1")
	p.OK("GET /audit/a.csv?source=mfa").Says("DORA1").Lacks("/user/profile")
	p.mfa.SetHook(mfatest.Away)
	p.OK("GET /audit/").Says("mfa_missing", "/user/profile")
}
