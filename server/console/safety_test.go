package console_test

import (
	"crypto/ed25519"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/flatfile"
	"github.com/realmkeep/realmkeep/server"
)

func TestTheCookieAndTheForms(t *testing.T) {
	s := apitest.Start(t, server.Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}).Campus()
	apitest.Visit(s.Client).Send("login", "username", "dora", "password", "dora-Secret-2026").Want(403, 0).Says("did not come from here").Lacks("/console/logout")
	dora := apitest.Visit(s.With("X-Forwarded-Proto", "https")).LogIn("dora", "dora-Secret-2026")
	cookie := dora.Cookies["realmkeep_session"]
	if !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("the cookie is %v", cookie)
	}
	s.As(cookie.Value).Do("GET /user/").Want(401, 4304)
	s.As("").With("Cookie", cookie.Name+"="+cookie.Value).Do("GET /user/").Want(401, 4033)
	if policy := dora.Send("account").Header.Get("Content-Security-Policy"); !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe-") {
		t.Errorf("the policy is %q", policy)
	}

	others := apitest.Visit(s.Client).LogIn("emil", "emil-Secret-2026").CSRF
	dora.Send("account", "do", "details", "field.phone", "forged", "csrf", others).Want(403, 0).Says("did not come from here")
	crossSite := *dora
	crossSite.Client = dora.With("Sec-Fetch-Site", "cross-site")
	crossSite.Send("account", "do", "details", "field.phone", "forged").Says("did not come from here")
	s.OK("GET /user/?user=dora").Lacks("forged")
	dora.Send("users").Want(403, 0)
	dora.Send("logout", "", "")
	dora.Cookies[cookie.Name] = cookie
	dora.Send("account").Says(`name="username"`).Lacks("Dora")
}

func TestOnlyWhatIsAllowedIsOffered(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.CloseAdminScope()
	s.Policy("desk", "admin", "userlist", "adminuser", "kim", "realm", "campus")
	s.Policy("self", "user", "userlist, updateuser, sshkeys")
	kim := apitest.Visit(s.Client).LogIn("kim@helpdesk", "kim-Secret-2026")
	kim.Send("users").Says("dora").Lacks("/console/policies", "/console/audit", "New user", "guests")
	kim.Send("user?realm=campus&resolver=staff&userid=1").Says(`<dd>Dora</dd>`).Lacks(`name="do" value="reset"`, "Delete", "SSH keys")
	kim.Send("user?realm=campus&resolver=staff&userid=1", "do", "delete", "confirm", "1").
		Says("do not allow you deleteuser", "/console/why?action=deleteuser").Lacks("GET /")
	kim.Send("policies").Want(403, 0)
	kim.Send("audit.csv").Want(403, 0)

	anna := apitest.Visit(s.Client).LogIn("anna", "anna-Secret-2026")
	anna.Send("account").Says("cannot be changed here").Lacks("/console/password", "API tokens", "Recent activity")
	anna.Send("account", "do", "key", "form", "key", "title", "kept", "key", "-----BEGIN OPENSSH PRIVATE KEY-----\nsecretbytes").
		Says("private key", `value="kept"`).Lacks("secretbytes")
	public, _, _ := ed25519.GenerateKey(nil)
	anna.Send("account", "do", "key", "key", string(ssh.MarshalAuthorizedKey(testrig.Must(ssh.NewPublicKey(public))(t)))).Says("SHA256:")
	apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword).Send("audit.csv?user=anna").Says("number,date", "SHA256:").Lacks("dora")
}

func TestANewUserCannotHideAnother(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	admin.Send("new-user", "do", "create", "place", "campus/staff", "username", "anna").Want(409, 0).Says("already been taken")
	s.OK("GET /user/?resolver=staff&user=anna").Lacks("anna")
}

func TestTheAuditFilterTakesANameAsShown(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	apitest.Visit(s.Client).LogIn("dora", "dora-Secret-2026")
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	admin.Send("audit.csv?user=dora@campus").Says("dora")
	admin.Send("audit.csv?user=dora@guests").Lacks("dora")
}

func TestTheAuditFilterRefusesAMalformedDate(t *testing.T) {
	s := apitest.Start(t, server.Config{})
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	for _, date := range []string{"2026-03-31", "2026-03", "2026"} {
		admin.Send("audit?date="+date).Want(200, 0)
	}
	admin.Send("audit?date=31.03.2026").Want(400, 0).Says("as in 2026-03-31", `name="from"`)
	admin.Send("audit.csv?date=2026-02-30").Want(400, 0).Says("as in 2026-03-31")
}

func TestAPasswordChangeInGermanWithASecondFactor(t *testing.T) {
	mfa := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"result": {"status": true, "value": %t}, "detail": {"transaction_id": "t1", "message": "Bitte den Code"}}`,
			r.PostFormValue("transaction_id")+r.PostFormValue("pass") == "t1123456")
	}))
	defer mfa.Close()
	s := apitest.Start(t, server.Config{MFAURL: mfa.URL}).Campus()
	s.Policy("mfa", "webui", "login_mode=eduMFA")
	dora := apitest.Visit(s.With("Accept-Language", "de-CH, en;q=0.5"))
	dora.Send("login").Says(`lang="de"`, "Anmelden", `<option value="guests"`)
	dora.Send("login", "username", "dora", "password", "pin").Want(200, 0).Says("Bitte den Code", "one-time-code", `value="t1"`)
	dora.Send("login", "username", "dora", "password", "123456", "transaction_id", "t1").Says("Mein Konto", "Vorname")
	change := func(old, password, repeat string) apitest.Reply {
		return dora.Send("password", "do", "change", "old_password", old, "password", password, "repeat", repeat).Lacks(password)
	}
	change("dora-Secret-2026", newPassword, "other").Want(400, 0).Says("stimmen nicht überein", "Mindestens 8 Zeichen")
	change("", newPassword, newPassword).Says("geben Sie Ihr aktuelles Passwort ein")
	change("dora-Secret-2026", "xq7#k", "xq7#k").Says("zu kurz")
	change("wrong", newPassword, newPassword).Says("nicht Ihr aktuelles Passwort")
	change("dora-Secret-2026", "password123", "password123").Says("zu einfach")
	change("dora-Secret-2026", newPassword, newPassword).Says("wurde geändert")
}

func TestARefusalSaysWhatToDoHere(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.Policy("rooms", "user", "set_custom_user_attributes=:room: *")
	s.Login("dora").OK("POST /user/attribute?key=room&value=1")
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	for _, path := range []string{"nothing", "users/1", "static/nothing.css"} {
		if admin.Send(path).Want(404, 0).Says("<h1>", "no such page").Header.Get("Content-Security-Policy") == "" {
			t.Errorf("%s has no content policy", path)
		}
	}
	admin.Send("logout").Want(405, 0).Says("<h1>")
	admin.Send("user?realm=nowhere").Want(404, 0).Says("There is no realm").Lacks("GET /")
	admin.Send("user?realm=campus&resolver=staff&userid=1", "do", "reset", "password", "short").Want(400, 0).Says("at least 8 characters")
	admin.Send("new-user", "do", "create", "place", "campus/staff", "username", "nia", "password", "short").Want(400, 0).Says("at least 8 characters")
	admin.Send("realms", "do", "delete", "name", "campus", "confirm", "1").Says("tick “Delete its").Lacks("delete_custom_attributes")
	admin.Send("policy?scope=admin", "do", "save", "newname", "narrow", "others", "userlist", "active", "1").Says("in an admin policy", "Keep me in").Lacks("force=1")
}

func TestAnEmbeddedResolverTypeGetsAForm(t *testing.T) {
	ours := flatfile.Type()
	ours.Form, ours.Presets = nil, nil
	ours.Secrets = []string{"apiKey"}
	s := apitest.Start(t, server.Config{ResolverTypes: map[string]resolver.Type{"ours": ours}})
	admin := apitest.Visit(s.Client).LogIn("admin", apitest.AdminPassword)
	admin.Send("resolvers").Says("preset=ours", "preset=openldap")
	admin.Send("resolver?preset=ours").Says(`name="set.fileName"`, `type="password" name="set.apiKey"`)
	save := []string{"do", "save", "newname", "mine", "set.fileName", "/nowhere", "set.apiKey", "the-key"}
	admin.Send("resolver?preset=ours", save...).Want(200, 0)
	s.OK("GET /resolver/mine").Says("/nowhere", "__CENSORED__").Lacks("the-key")
	admin.Send("resolver?preset=ours", save...).Want(409, 0).Says("of that name already")
}
