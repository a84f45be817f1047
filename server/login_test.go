package server_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestEveryWrongLoginGetsTheSameReply(t *testing.T) {
	s := campus(t)
	replies := map[string]bool{}
	for _, name := range []string{"dora", "nobody", "admin", "daemon", "dora@nowhere", "kim@helpdesk"} {
		replies[regexp.MustCompile(`"time":[\d.]+`).ReplaceAllString(s.Auth(name, "wrong").Want(401, 4031).Body, "")] = true
	}
	if len(replies) != 1 {
		t.Errorf("the replies differ: %v", replies)
	}
}

func TestALocalAdministratorsNamesake(t *testing.T) {
	s := campus(t)
	for _, where := range []string{"desk", "staff"} {
		s.OK("POST /user/", JSON{"resolver": where, "user": "Admin", "password": "the other password"})
	}
	s.Auth("admin@helpdesk", "the other password").Want(401, 4031)
	s.Auth("admin", "the other password").Says(`"role":"user"`)
	s.Auth("admin", apitest.AdminPassword).Says(`"role":"admin"`)
}

func inParallel(count int, do func(i int) int) map[int]int {
	var mu sync.Mutex
	var running sync.WaitGroup
	statuses := map[int]int{}
	for i := range count {
		running.Go(func() {
			status := do(i)
			mu.Lock()
			defer mu.Unlock()
			statuses[status]++
		})
	}
	running.Wait()
	return statuses
}

func TestParallelGuessesGetTenTries(t *testing.T) {
	s := campus(t)
	if got := inParallel(40, func(int) int { return s.Auth("dora", "dora-Secret-2026").Status }); got[200] != 40 {
		t.Errorf("right passwords in parallel got %v", got)
	}
	for _, name := range []string{"dora", "nobody"} {
		spellings := []string{name, strings.ToUpper(name), name + "@campus", `CAMPUS\` + name}
		if got := inParallel(100, func(i int) int { return s.Auth(spellings[i%4], "wrong").Status }); got[401] != 10 || got[429] != 90 {
			t.Errorf("%s: got %v", name, got)
		}
	}
	if wait := s.Auth("dora", "dora-Secret-2026").Want(429, 4031).Header.Get("Retry-After"); len(wait) != 3 {
		t.Errorf("Retry-After is %q", wait)
	}
	s.OK("DELETE /auth/throttle?user=DORA&realm=campus")
	s.Login("dora")
}

func TestWhatTheThrottleCounts(t *testing.T) {
	s := campus(t, server.Config{ThrottleUser: 2, ThrottleAddress: 6})
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddRealm("school", "dir", "ldapresolver", directory.Settings(resolver.Settings{"LOGINNAMEATTRIBUTE": "uid, mail"}))
	directory.Stop()
	for range 7 {
		s.Auth("hana@school", "wrong").Want(503, 903).Lacks("127.0.0.1")
	}
	directory.Restart()
	hana := s.Login("hana@school")
	hana.Do("PUT /user/", JSON{"email": "boss@example.org"}).Want(403, 303)
	hana.Do("PUT /user/", JSON{"password": newPassword, "old_password": "wrong"}).Want(403, 4031)
	s.Auth("hana@example.org@school", "wrong").Want(401, 4031)
	s.Auth("hana@school", "hana-Secret-2026").Want(429, 4031)
	hana.Do("PUT /user/", JSON{"password": newPassword, "old_password": "hana-Secret-2026"}).Want(429, 4031)
	for i := range 4 {
		s.Auth(fmt.Sprint("nobody", i), "wrong").Want(401, 4031)
	}
	s.Auth("dora", "dora-Secret-2026").Want(429, 4031)
}

// mfaServer answers as eduMFA 2.9.5 does, by the password that it is sent.
func mfaServer(t *testing.T) *httptest.Server {
	t.Helper()
	const accepted = `{"result": {"status": true, "value": true}}`
	mfa := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, body := http.StatusOK, `{"result": {"status": true, "value": false}, "detail": {"message": "wrong otp pin"}}`
		switch r.URL.Path + " " + r.PostFormValue("user") + "@" + r.PostFormValue("realm") + " " + r.PostFormValue("pass") + r.PostFormValue("transaction_id") {
		case "/mfa/validate/check dora@campus pin123456", "/mfa/validate/check dora@campus 123456t1", "/elsewhere dora@campus redirect":
			body = accepted
		case "/mfa/validate/check dora@campus pin":
			body = `{"result": {"status": true, "value": false}, "detail": {"transaction_id": "t1", "message": "Enter the code",
				"multi_challenge": [{"transaction_id": "t1", "message": "Enter the code", "type": "hotp", "serial": "OATH1", "client_mode": "interactive"}]}}`
		case "/mfa/validate/check emil@campus pin":
			status, body = http.StatusBadRequest, `{"result": {"status": false, "error": {"code": 904}}}`
		case "/mfa/validate/check dora@campus revoked":
			status, body = http.StatusBadRequest, `{"result": {"status": false, "error": {"code": 1007}}}`
		case "/mfa/validate/check dora@campus denied":
			status, body = http.StatusBadRequest, `{"result": {"status": false, "error": {"code": 401}}}`
		case "/mfa/validate/check dora@campus forbidden":
			status, body = http.StatusForbidden, `{"result": {"status": false, "error": {"code": 303}}}`
		case "/mfa/validate/check dora@campus crash":
			status, body = http.StatusBadRequest, `{"result": {"status": false, "error": {"code": -500}}}`
		case "/mfa/validate/check dora@campus who":
			if r.PostFormValue("resolver") == "staff" && r.PostFormValue("client") == "192.0.2.7" {
				body = accepted
			}
		case "/mfa/validate/check dora@campus html":
			body = "<html>true</html>"
		case "/mfa/validate/check dora@campus text":
			body = `{"result": {"status": true, "value": "true"}}`
		case "/mfa/validate/check dora@campus nostatus":
			body = `{"result": {"status": false, "value": true}}`
		case "/mfa/validate/check dora@campus error":
			status, body = http.StatusInternalServerError, accepted
		case "/mfa/validate/check dora@campus redirect":
			status = http.StatusTemporaryRedirect
			w.Header().Set("Location", "/elsewhere")
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(mfa.Close)
	return mfa
}

func TestTheSecondFactorFailsClosed(t *testing.T) {
	mfa := mfaServer(t)
	s := campus(t, server.Config{MFAURL: mfa.URL + "/mfa/"})
	s.Policy("mfa", "webui", "login_mode=privacyIDEA, logout_time=300")
	s.Policy("tie", "webui", "login_mode=userstore")
	s.Auth("DORA", "pin123456").Want(200, 0).Says(`"token"`, `"logout_time":300`)
	s.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	s.Auth("emil", "pin").Want(401, 4031)
	s.Auth("dora", "pin").Says(`"transaction_id":"t1"`, `"serial":"OATH1"`).Is(`{"role": "user", "username": "dora", "realm": "campus"}`)
	s.OK("POST /auth", JSON{"username": "dora", "password": "123456", "transaction_id": "t1"}).Says(`"token"`)
	for _, nonsense := range []string{"html", "text", "nostatus", "error", "redirect", "crash"} {
		s.Auth("dora", nonsense).Want(503, 903)
	}
	mfa.Close()
	s.Auth("dora", "pin123456").Want(503, 903)
	s.Config.MFAURL = ""
	s.Restart()
	s.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	s.Policy("off", "webui", "login_mode=disable")
	s.Auth("dora", "dora-Secret-2026").Want(403, 303)
	s.Auth("dora", "wrong").Want(401, 4031)
	s.Login("admin", apitest.AdminPassword)
}

func TestAnExpiredPasswordGivesATokenThatOnlyChangesIt(t *testing.T) {
	s := campus(t)
	s.AddResolver("dir", "ldapresolver", testrig.StartSlapd(t, testrig.WithPasswordPolicy()).Settings(nil))
	s.OK("POST /realm/helpdesk", JSON{"resolvers": "dir"})
	limited := s.As(s.Auth("expired@helpdesk", "expired-Secret-2026").Says(`"password_change_required":true`, `"role":"user"`).Token())
	for route, need := range needs {
		if need.call != "" && route != "PUT /user" {
			limited.Do(need.call).Want(403, 303)
		}
	}
	limited.Do("PUT /user/", JSON{"surname": "X"}).Want(403, 303)
	limited.Do("PUT /user/", JSON{"password": "xq7#kd9!z", "old_password": "expired-Secret-2026"}).Want(400, 905).Says(`"rule":"too_short"`, "directory")
	limited.OK("PUT /user/", JSON{"password": newPassword, "old_password": "expired-Secret-2026"})
	limited.Do("PUT /user/", JSON{"password": newPassword + " again"}).Want(401, 4305)
	s.Login("expired@helpdesk", newPassword).OK("GET /policy/")
}

func TestPasswordsOnActiveDirectory(t *testing.T) {
	s := campus(t)
	domain := testrig.StartSamba(t)
	s.AddRealm("ad", "ad", "ldapresolver", domain.Settings(nil))
	s.OK("POST /user/", JSON{"resolver": "ad", "user": "nia", "password": "Harbour-of-5-gulls"})
	nia := s.Login("nia@ad", "Harbour-of-5-gulls")
	nia.Do("PUT /user/", JSON{"password": newPassword, "old_password": "Harbour-of-5-gulls", "phone": "1"}).Want(400, 905).Says("too simple")
	nia.OK("GET /user/").Says(`"phone":""`)
	testrig.Replace(t, domain.Admin, "cn=nia,"+testrig.People, "pwdLastSet", "0")
	limited := s.Login("nia@ad", "Harbour-of-5-gulls")
	limited.Do("GET /user/").Want(403, 303)
	limited.Do("PUT /user/", JSON{"password": "Harbour-of-5-gulls"}).Want(400, 905).Says("used_before")
	limited.OK("PUT /user/", JSON{"password": "Meadow-with-8-larks", "old_password": "Harbour-of-5-gulls"})
	s.Login("nia@ad", "Meadow-with-8-larks").OK("GET /user/").Says(`"state":"active"`)
}

func TestNoSecretIsInAReplyTheLogOrTheAuditLog(t *testing.T) {
	s := campus(t)
	var replies strings.Builder
	secrets := []string{apitest.AdminPassword, s.Token, testrig.ServicePassword, "Secret-2026", newPassword, "wrong guess", "tiny", "{SSHA", "$2b$", "$argon2", "$6$"}
	s.Saw = func(reply apitest.Reply) {
		if token := regexp.MustCompile(`"token":"([^"]+)"`).FindStringSubmatch(reply.Body); token != nil {
			secrets, reply.Body = append(secrets, token[1]), strings.Replace(reply.Body, token[1], "", 1) // Handed out once.
		}
		fmt.Fprintln(&replies, reply.Header, reply.Body)
	}
	s.AddRealm("school", "dir", "ldapresolver", testrig.StartSlapd(t, testrig.WithPasswordPolicy()).Settings(nil))
	s.OK("POST /resolver/test", JSON{"resolver": "dir", "BINDPW": "wrong guess"}).Is("false")
	for name, where := range map[string]string{"emil": "staff", "hana@school": "dir", "kim@helpdesk": "desk", "anna": "flat"} {
		s.Auth(name, "wrong guess")
		user := s.Login(name)
		apiToken(user).Do("GET /auth/token")
		for _, passwords := range []string{"tiny", newPassword + "&old_password=wrong guess", newPassword} {
			user.Do("PUT /user/?resolver=" + where + "&user=" + name + "&password=" + passwords)
		}
		s.Do("PUT /user/", JSON{"resolver": where, "user": name, "password": "another-Secret-2026"})
		s.Do("POST /user/", JSON{"resolver": where, "user": name, "password": "another-Secret-2026"})
		s.Do("POST /auth", `{"username": "a", "password": "wrong guess`)
		user.Do("DELETE /auth")
	}
	s.OK("GET /user/").Says("hana")
	s.OK("GET /resolver/")
	s.OK("GET /audit/all.csv").Says("password change", "password reset")
	for _, secret := range secrets {
		for where, text := range map[string]string{"a reply or the audit log": replies.String(), "the log": s.Log()} {
			if strings.Contains(text, secret) {
				t.Errorf("%s has %q", where, secret)
			}
		}
	}
}
