package mfalink_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestEveryChangeReachesEduMFA(t *testing.T) {
	p := linked(t)
	p.Policy("lenient", "authentication", "passthru=userstore")
	p.validate("anna", "anna-Secret-2026").Is("true")
	p.OK("POST /policy/disable/lenient")
	p.validate("anna", "anna-Secret-2026").Is("false")
	p.OK("POST /policy/enable/lenient")

	p.mfa.EndLogins()
	p.Policy("no-guests", "authorization", "authorized=deny_access", "conditions", [][]any{{"userinfo", "kind", "equals", "guest", true}})
	p.OK("POST /user/attribute?user=anna&key=kind&value=guest")
	p.validate("anna", "anna-Secret-2026").Want(400, 401)
	p.OK("DELETE /user/attribute/kind/anna/campus")
	p.validate("anna", "anna-Secret-2026").Is("true")
	p.OK("POST /user/attribute?user=anna&key=kind&value=")
	p.there.Login("admin", mfatest.Password).OK("GET /user/attribute?user=anna").Is(`{"kind": ""}`)
	p.Policy("no-guests", "authorization", "authorized=deny_access", "conditions", [][]any{{"userinfo", "mobile", "equals", "+47 900 001", true}})
	p.validate("dora", doraPass).Want(400, 401)
	p.OK("DELETE /policy/lenient")
	p.validate("anna", "anna-Secret-2026").Is("false")

	p.OK("POST /realm/campus?resolvers=staff")
	p.OK("DELETE /resolver/flat")
	p.validate("anna", "anna-Secret-2026").Want(400, 904)
	p.OK("POST /defaultrealm/guests")
	p.Do("DELETE /realm/campus").Says("has tokens")
	p.OK("DELETE /realm/campus?force=1")
	p.OK("DELETE /defaultrealm")
	p.succeeds(status)
}

func TestNoChangeIsAcknowledgedThatEduMFALacks(t *testing.T) {
	p := linked(t)
	p.Policy("kept", "authentication", "otppin=none")
	here := func() (all string) {
		for _, path := range []string{"/policy/", "/realm/", "/resolver/", "/user/?realm=campus"} {
			all += string(p.OK("GET " + path).Result.Value)
		}
		return all
	}
	before := here()
	ignore := func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isWrite(r) {
			fmt.Fprint(w, `{"result": {"status": true, "value": {}}}`)
		} else {
			next.ServeHTTP(w, r)
		}
	}
	for code, hook := range map[int]mfatest.Hook{903: mfatest.Away, 302: ignore} {
		p.mfa.SetHook(hook)
		for _, call := range []string{
			"POST /policy/new?scope=webui&action=login_mode=eduMFA", "DELETE /policy/kept", "POST /policy/disable/kept", "POST /realm/campus?resolvers=flat",
			"POST /defaultrealm/guests", "POST /resolver/more?type=localresolver", "POST /user/attribute?user=dora&key=a&value=b",
		} {
			if reply := p.Do(call); reply.Result.Error.Code != code {
				t.Errorf("%s: want the code %d, got %s", call, code, reply.Body)
			}
		}
	}
	if after := here(); after != before {
		t.Errorf("the service had %s, and has %s", before, after)
	}
}

func TestAWriteWhoseReplyIsLostIsReadBack(t *testing.T) {
	p := linked(t)
	p.mfa.SetHook(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isWrite(r) {
			next.ServeHTTP(httptest.NewRecorder(), r)
			mfatest.Away(w, r, next)
		}
		next.ServeHTTP(w, r)
	})
	p.Policy("new", "authentication", "otppin=none")
	p.OK("POST /user/attribute?user=dora&key=a&value=b")
	p.succeeds(status)
}

func TestAPolicyThatEduMFAWouldMisreadIsRefusedOrStoodInFor(t *testing.T) {
	p := linked(t)
	for says, call := range map[string]string{
		"reserved":             "POST /policy/realmkeep-x?scope=webui&action=logout_time=60",
		"no_detail_on_success": "POST /policy/p?scope=authorization&action=no_detail_on_success",
		"matches nobody":       "POST /policy/p?scope=webui&action=login_mode=eduMFA&user=group:choir",
		"cannot use":           "POST /policy/p?scope=user&action=enrollHOTP&user=(?i)dora",
		"its names":            "POST /policy/grüße?scope=user&action=enrollHOTP",
		"active admin policy":  "DELETE /policy/root?force=1",
	} {
		p.Do(call).Want(400, 302).Says(says)
	}
	p.Policy("choir", "user", "updateuser", "user", "group:choir")
	p.there.OK("GET /policy/").Says(mfalink.StandInAction).Lacks("group:choir")
	p.succeeds(status)
}

func TestAPolicyKeepsEduMFAsActions(t *testing.T) {
	p := linked(t)
	p.OK("GET /policy/defs").Says(`"otppin"`, `"tokenlist"`, `"userstate"`)
	p.OK("GET /policy/defs/conditions").Says(`"tokeninfo"`, `"userinfo"`)
	p.Policy("tokens", "authentication", "otppin=userstore, passthru", "conditions", [][]any{{"tokeninfo", "kind", "equals", "x", true}})
	p.OK("POST /policy/tokens", apitest.Value[[]JSON](p.OK("GET /policy/tokens"))[0])
	p.there.OK("GET /policy/").Says(`{"otppin":"userstore","passthru":true}`, "tokeninfo")
}

func TestADeletedUsersTokensAndNobodyElsesAreSwitchedOff(t *testing.T) {
	p := linked(t)
	p.mfa.Enrol(mfatest.Token{Serial: "DORA2", Realm: "campus", Resolver: "staff", UserID: "1", Name: "dora", Revoked: true})
	p.mfa.Enrol(mfatest.Token{Serial: "EMIL", Realm: "campus", Resolver: "staff", UserID: "2", Name: "emil"})
	p.mfa.Enrol(mfatest.Token{Serial: "SAME-ID", Realm: "campus", Resolver: "flat", UserID: "1", Name: "root"})
	p.OK("POST /user/attribute?user=dora&key=city&value=Oslo")
	p.mfa.SetHook(mfatest.Away)
	p.Do("DELETE /user/staff/dora").Want(503, 903)
	p.mfa.SetHook(nil)
	p.OK("DELETE /user/staff/dora")
	for serial, stays := range map[string]bool{"DORA1": false, "EMIL": true, "SAME-ID": true} {
		if token := p.mfa.Token(serial); token.Active != stays || (token.UserID != "") != stays {
			t.Errorf("the token is now %+v", token)
		}
	}
	p.Staff.Run(t, `INSERT INTO staff (id, login) VALUES (1, 'heir')`)
	p.validate("heir", doraPass).Is("false")
	p.there.OK("GET /user/attribute?user=heir").Is(`{}`)
}

func TestNoOwnerOfATokenGetsAnotherID(t *testing.T) {
	p := linked(t)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	p.AddRealm("school", "dir", "ldapresolver", directory.Settings(resolver.Settings{"UIDTYPE": "DN"}))
	id := apitest.Value[[]struct{ UserID string }](p.OK("GET /user/?realm=school&user=hana"))[0].UserID
	p.mfa.Enrol(mfatest.Token{Serial: "HANA", Realm: "school", Resolver: "dir", UserID: id, Name: "hana", Pass: "hers"})
	p.Do("PUT /user/", JSON{"resolver": "dir", "userid": id, "user": "hanna"}).Want(400, 302).Says("their tokens")
	p.Do("POST /resolver/dir?rekey=1", JSON{"type": "ldapresolver", "UIDTYPE": "entryUUID"}).Want(400, 302)
	p.validate("hana@school", "hers").Is("true")
}
