package server_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

// withMail starts a service whose mails go to a real server.
func withMail(t *testing.T, config server.Config) (*apitest.Service, *testrig.Mailbox) {
	t.Helper()
	box := testrig.StartMailbox(t)
	config.PublicURL, config.SMTPURL, config.MailFrom = publicURL, box.URL(box.Address), "Helpdesk <help@campus.example>"
	return campus(t, config), box
}

func linkFor(c apitest.Client, user string) string {
	c.T.Helper()
	return apitest.Value[struct{ URL string }](c.OK("POST /user/resetlink", JSON{"user": user})).URL
}

func codeOf(link string) string {
	_, code, _ := strings.Cut(link, "code=")
	return code
}

func resetWith(c apitest.Client, user, code, password string, more ...string) apitest.Reply {
	c.T.Helper()
	form := url.Values{"user": {user}, "recoverycode": {code}, "password": {password}}
	for pair := range slices.Chunk(more, 2) {
		form.Set(pair[0], pair[1])
	}
	return c.As("").Do("POST /recover/reset", form)
}

// askInVain asks for a link, and waits for the audit row that has the cause.
func askInVain(s *apitest.Service, query, cause string) {
	s.T.Helper()
	s.As("").OK("POST /recover?" + query).Is("true")
	testrig.Eventually(s.T, query+" is audited as "+cause, func() bool {
		return strings.Contains(s.OK("GET /audit/?action=POST /recover&success=0&page_size=1").Body, cause)
	})
}

func TestAForgottenPassword(t *testing.T) {
	s, box := withMail(t, server.Config{})
	script := apiToken(s.Login("dora"))
	for range 10 {
		s.Auth("dora", "forgotten")
	}
	s.As("").With("Accept-Language", "de-AT").With("X-Forwarded-Host", "elsewhere.invalid").OK("POST /recover?user=DORA&email=Dora@example.org")
	mail := box.Next(t)
	code := codeOf(mail.Link())
	if !strings.HasPrefix(mail.Link(), publicURL+"/console/reset?realm=campus&user=dora&code=") || !strings.Contains(mail.HTML, code) ||
		mail.Subject != "Neues Passwort wählen" || !slices.Equal(mail.To, []string{"dora@example.org"}) {
		t.Fatalf("the mail is %+v", mail)
	}

	resetWith(s.Client, "dora", code[1:], newPassword).Is("false")
	resetWith(s.Client, "emil", code, newPassword).Is("false")
	resetWith(s.Client, "dora@guests", code, newPassword).Is("false")
	resetWith(s.Client, "dora", code, "password1").Want(400, 905).Says("too_simple")
	resetWith(s.Client, "dora", code, newPassword).Is("true")
	resetWith(s.Client, "dora", code, secondPassword).Is("false")

	s.Login("dora", newPassword)
	script.Do("GET /user/").Want(401, 4305)
	if notice := box.Next(t); notice.Subject != "Your password was changed" || notice.Link() != "" {
		t.Errorf("the notice is %+v", notice)
	}
	s.OK("GET /audit/?page_size=100").Says("new password by a reset link").Lacks(code)
	if strings.Contains(s.Log(), code) {
		t.Error("the code is in the log")
	}
}

func TestWhoGetsNoLink(t *testing.T) {
	s, box := withMail(t, server.Config{})
	s.CloseAdminScope()
	s.OK("PUT /user/?resolver=desk&user=kim&email=kim@example.org")
	s.OK("POST /user/?resolver=local&user=nia")
	s.OK("POST /user/attribute?user=nia@guests&key=email&value=nia@example.org")
	s.OK("POST /user/", JSON{"resolver": "local", "user": "two", "email": "a@example.org\r\nBcc: b@example.org"})
	switchTo(s.Client, "sam", JSON{"state": "disabled"})
	s.Login("emil").OK("PUT /user/?email=thief@example.org")
	if notice := box.Next(t); notice.To[0] != "emil@example.org" || !strings.Contains(notice.Subject, "address") {
		t.Errorf("the notice is %+v", notice)
	}
	for _, c := range [][2]string{
		{"user=nobody", "no such user"}, {"user=nia@guests", "no address"}, {"user=anna", "not editable"}, {"user=admin", "no such user"},
		{"user=sam", "disabled"}, {"user=two@guests", "no address"}, {"user=kim@helpdesk", "superuser"}, {"user=emil", "24 hours"},
		{"user=dora&email=other@example.org", "not the user"},
	} {
		askInVain(s, c[0], c[1])
	}
	for range 3 {
		s.As("").OK("POST /recover?user=dora")
		if mail := box.Next(t); mail.To[0] != "dora@example.org" {
			t.Errorf("a mail went to %s", mail.To)
		}
	}
	askInVain(s, "user=dora", "3 links")
	s.Policy("own", "user", "updateuser")
	askInVain(s, "user=e_il", "password_reset")

	for range 16 {
		resetWith(s.Client, "dora", "guess", newPassword).Is("false")
	}
	s.As("").Do("POST /recover?user=dora").Want(429, 4031)
	s.Login("dora")
}

func TestWhatEndsACode(t *testing.T) {
	s := campus(t, server.Config{PublicURL: publicURL})
	s.Do("POST /user/resetlink?user=dora&send=1").Want(400, 302).Says("--smtp-url")
	s.Do("POST /user/resetlink?user=dora&hours=169").Want(400, 905)
	s.Login("kim@helpdesk").Do("POST /user/resetlink?user=kim@helpdesk").Want(400, 905)
	for name, change := range map[string]func(){
		"a reset":                 func() { s.OK("PUT /user/?resolver=staff&user=dora&password=" + firstPassword) },
		"an address":              func() { s.OK("PUT /user/?resolver=staff&user=dora&email=new@example.org") },
		"an expiry":               func() { switchTo(s.Client, "dora", JSON{"expires": "2999-01-01"}) },
		"a hash in the store":     func() { s.Staff.Run(t, `UPDATE staff SET pwhash = '!' WHERE login = 'dora'`) },
		"an address in the store": func() { s.Staff.Run(t, `UPDATE staff SET mail = 'other@example.org' WHERE login = 'dora'`) },
	} {
		code := codeOf(linkFor(s.Client, "dora"))
		change()
		if apitest.Value[bool](resetWith(s.Client, "dora", code, newPassword)) {
			t.Errorf("the code outlives %s", name)
		}
	}
}

func TestAnInvitation(t *testing.T) {
	s, box := withMail(t, allDialects)
	s.CloseAdminScope()
	s.Policy("none", "user", "userlist")
	s.Policy("hire", "admin", "adduser, apitoken", "adminuser", "kim")
	kim := everyDoor(s.Login("kim@helpdesk"))
	kim.Do("POST /api/v4/users", JSON{"username": "nia", "name": "Nia", "email": "nia", "reset_password": true}).Want(400, 0)
	kim.Do("POST /api/v4/users", JSON{"username": "<nia>", "name": "Nia", "email": "nia@example.org", "reset_password": true}).Want(201, 0)
	mail := box.Next(t)
	if strings.Contains(mail.HTML, "<nia>") {
		t.Errorf("the name is markup in %s", mail.HTML)
	}
	resetWith(s.Client, "<nia>", codeOf(mail.Link()), newPassword).Is("true")
	s.Login("<nia>", newPassword)
}

func TestAResetWithASecondFactor(t *testing.T) {
	mfa := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, detail := false, JSON{}
		switch r.FormValue("pass") + r.FormValue("transaction_id") {
		case "no token":
			value = true
		case "pin":
			detail["transaction_id"] = "-7"
		case "123456-7":
			value, detail["serial"] = r.FormValue("realm") == "helpdesk", "TOTP1"
		}
		testrig.Check(t, json.NewEncoder(w).Encode(JSON{"result": JSON{"status": true, "value": value}, "detail": detail}))
	}))
	t.Cleanup(mfa.Close)
	s, box := withMail(t, server.Config{MFAURL: mfa.URL})
	s.OK("PUT /user/?resolver=desk&user=kim&email=kim@example.org")
	s.OK("POST /realm/lenient", JSON{"resolvers": "desk"})
	s.Policy("all", "user", "password_reset")
	s.Policy("strict", "user", "password_reset_second_factor", "realm", "helpdesk")

	s.As("").OK("POST /recover?user=kim@lenient")
	code := codeOf(box.Next(t).Link())
	resetWith(s.Client, "kim@lenient", code, newPassword).Want(400, 905).Says("pass")
	resetWith(s.Client, "kim@lenient", code, newPassword, "pass", "wrong").Want(401, 4031)
	resetWith(s.Client, "kim@lenient", code, newPassword, "pass", "no token").Want(401, 4031)
	resetWith(s.Client, "kim@lenient", code, newPassword, "pass", "pin").Says(`"transaction_id":"-7"`).Is("false")
	resetWith(s.Client, "kim@lenient", code, newPassword, "pass", "123456", "transaction_id", "-7").Is("true")
	s.Login("kim@helpdesk", newPassword)
}

func TestAMailServerThatHangsHoldsUpNoRequest(t *testing.T) {
	box := testrig.StartMailbox(t)
	proxy := testrig.StartProxy(t, box.Address)
	s := campus(t, server.Config{PublicURL: publicURL, SMTPURL: box.URL(proxy.Address), MailFrom: "help@campus.example"})
	proxy.Hang()
	s.OK("POST /user/resetlink?user=dora&send=1").Lacks("url")
	s.OK("PUT /user/?resolver=staff&user=emil&email=new@example.org")

	proxy.Refuse()
	testrig.Eventually(t, "a try fails", func() bool { return strings.Contains(s.Log(), "will be tried again") })
	proxy.Mend()
	to := slices.Concat(box.Next(t).To, box.Next(t).To)
	if slices.Sort(to); !slices.Equal(to, []string{"dora@example.org", "emil@example.org"}) {
		t.Errorf("the mails went to %q", to)
	}
}
