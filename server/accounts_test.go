package server_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

func switchTo(c apitest.Client, user string, change JSON) apitest.Reply {
	c.T.Helper()
	change["user"] = user
	return c.Do("PUT /user/state", change)
}

func TestADisabledUserIsOutAtEveryDoor(t *testing.T) {
	s := campus(t, allDialects)
	admin := everyDoor(s.Client)
	for door, turn := range map[string]func(on bool){
		"native": func(on bool) {
			switchTo(s.Client, "anna", JSON{"state": map[bool]string{true: "active", false: "disabled"}[on]}).Want(200, 0)
		},
		"expiry": func(on bool) {
			switchTo(s.Client, "anna", JSON{"expires": map[bool]any{true: nil, false: "1970-01-01T00:00:00Z"}[on]}).Want(200, 0)
		},
		"Graph": func(on bool) { admin.OK("PATCH"+graph+"/users/anna", JSON{"accountEnabled": on}) },
		"GitLab": func(on bool) {
			admin.Do("POST /api/v4/users/anna/"+map[bool]string{true: "unblock", false: "block"}[on]).Want(201, 0)
		},
	} {
		login := s.Login("anna")
		script, remembered := apiToken(login), basic(s.Client, "anna", "anna-Secret-2026")
		remembered.OK("GET" + graph + "/me")

		turn(false)
		s.Auth("anna", "anna-Secret-2026").Want(401, 4031)
		remembered.Do("GET"+graph+"/me").Want(401, 0)
		admin.OK("GET" + graph + "/users/anna").Says(`"accountEnabled":false`)
		admin.OK("GET /api/v4/users?blocked=true").Says("anna").Lacks("dora")
		s.OK("GET /user/?realm=campus&state=*d").Lists("anna")

		turn(true)
		s.OK("GET /user/?username=anna&state=active").Lists("anna").Lacks(`"state"`)
		for _, old := range []apitest.Client{login, script} {
			if status := old.Do("GET /user/").Status; status != 401 {
				t.Errorf("%s: a token from before answers %d", door, status)
			}
		}
	}
}

func TestATokenEndsWhenItsUserExpires(t *testing.T) {
	s := campus(t)
	switchTo(s.Client, "dora", JSON{"expires": time.Now().Add(3 * time.Second).Format(time.RFC3339)}).Want(200, 0).Says(`"state":"active"`)
	script := apiToken(s.Login("dora"))
	becomes(script, "GET /user/", 401)
	switchTo(s.Client, "dora", JSON{"state": "active"}).Says(`"state":"expired"`)
	switchTo(s.Client, "dora", JSON{"expires": "2999-01-31"}).Want(200, 0)
	script.Do("GET /user/").Want(401, 4305)
	s.Login("dora")
}

func TestASwitchHoldsInEveryResolverThatHasTheUser(t *testing.T) {
	s := campus(t)
	same := testrig.With(s.Staff.Settings, apitest.StaffSettings)
	s.AddRealm("early", "early", "sqlresolver", same)
	early := s.Login("dora@early")
	switchTo(s.Client, "dora", JSON{"state": "disabled"}).Want(200, 0)
	early.Do("GET /user/").Want(401, 4305)
	s.OK("GET /user/?realm=early&state=disabled").Lists("dora")

	s.AddRealm("late", "late", "sqlresolver", same)
	s.Auth("dora@late", "dora-Secret-2026").Want(401, 4031)
	s.OK("GET /user/status?user=dora@late").Says(`"state":"disabled"`)
	s.OK("GET /user/?realm=late&state=disabled").Lists("dora")
	s.OK("GET /user/status?user=dora").Says("the account is disabled")
	switchTo(s.Client, "dora@late", JSON{"state": "active"}).Want(200, 0)
	s.Login("dora")
	s.Login("dora@early")
}

func TestWhoMaySwitch(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.OK("POST /realm/wide", JSON{"resolvers": "desk, staff"})
	s.OK("POST /user/", JSON{"resolver": "desk", "user": "lee"})
	s.Policy("desk", "admin", "userstate", "adminuser", "kim", "realm", "wide")
	kim := s.Login("kim@helpdesk")
	switchTo(kim, "dora@wide", JSON{"state": "disabled"}).Want(200, 0)
	switchTo(kim, "anna", JSON{"state": "disabled"}).Want(403, 303)
	switchTo(kim, "lee@wide", JSON{"state": "disabled"}).Want(403, 303).Says("helpdesk")

	s.Policy("desk", "admin", "userstate", "adminuser", "kim", "realm", "wide, helpdesk")
	switchTo(s.Client, "kim@helpdesk", JSON{"expires": "2998-01-01", "reason": "contract"}).Want(200, 0)
	switchTo(kim, "kim@wide", JSON{"expires": ""}).Want(403, 303).Says("your own")
	kim.OK("GET /user/status?user=kim@helpdesk").Says("2998-").Lacks("reason")
	kim.Do("GET /user/status?user=lee@helpdesk").Want(403, 303)

	// Enabling somebody would give kim the right to edit them.
	s.Policy("active", "admin", "updateuser", "adminuser", "kim", "conditions", condition("userinfo", "state", "equals", "active"))
	switchTo(kim, "dora@wide", JSON{"state": "active"}).Want(403, 303).Says("policywrite")
}

func TestAFieldNamedStateStaysAField(t *testing.T) {
	s := campus(t)
	s.OK("POST /resolver/staff", JSON{"type": "sqlresolver", "Map": "{userid: id, username: login, password: pwhash, state: dept}"})
	switchTo(s.Client, "emil", JSON{"state": "disabled"}).Want(200, 0)
	s.OK("PUT /user/?resolver=staff&user=emil&state=Bavaria")
	s.OK("GET /user/?realm=campus&state=Bavaria").Lists("emil").Says(`"state":"Bavaria"`).Lacks("disabled")
	s.OK("GET /user/status?user=emil").Says(`"state":"disabled"`)
	s.Do("GET /user/?realm=guests&state=Bavaria").Want(400, 905)
}

func TestAUserWhoMustChangeTheirPasswordAlwaysMay(t *testing.T) {
	s := campus(t, allDialects)
	s.Policy("little", "user", "userlist, updateuser_fields=mobile")
	s.Do("PUT /user/?resolver=staff&user=dora&must_change=1").Want(400, 905)
	s.OK("PATCH"+graph+"/users/dora", JSON{"passwordProfile": JSON{"password": firstPassword, "forceChangePasswordNextSignIn": true}})
	s.OK("POST /user/", JSON{"resolver": "local", "user": "nia", "password": firstPassword, "must_change": true})
	s.OK("GET /user/?state=must_change").Lists("dora nia")
	for _, name := range []string{"dora", "nia@guests"} {
		limited := s.As(s.Auth(name, firstPassword).Says("password_change_required").Token())
		limited.Do("GET /user/status").Want(403, 303)
		limited.Do("PUT /user/", JSON{"mobile": "1"}).Want(403, 303)
		limited.Do("PUT /user/", JSON{"password": firstPassword}).Want(400, 905)
		limited.OK("PUT /user/", JSON{"password": secondPassword})
		s.Login(name, secondPassword).OK("GET /user/status").Says(`"state":"active"`)
	}
}

func TestTwoNodesAgreeOnAccounts(t *testing.T) {
	t.Parallel()
	config := clusterOn(testrig.StartPostgres(t).URL)
	config.PublicURL = publicURL
	nodes := []*apitest.Service{apitest.Start(t, config).Campus(), apitest.Start(t, config)}

	code := codeOf(linkFor(nodes[0].Client, "dora"))
	var done atomic.Int32
	var racing sync.WaitGroup
	for i := range 6 {
		racing.Go(func() {
			if apitest.Value[bool](resetWith(nodes[i%2].Client, "dora", code, fmt.Sprint(newPassword, i)).Want(200, 0)) {
				done.Add(1)
			}
		})
	}
	racing.Wait()
	if done.Load() != 1 {
		t.Errorf("the code worked %d times", done.Load())
	}

	anna := nodes[1].Login("anna")
	switchTo(nodes[0].Client, "anna", JSON{"state": "disabled"}).Want(200, 0)
	anna.Do("GET /user/").Want(401, 4305)
	for _, node := range nodes {
		node.Auth("anna", "anna-Secret-2026").Want(401, 4031)
	}
}

func TestASwitchOutlivesItsResolversPlaceInTheRealms(t *testing.T) {
	s := campus(t)
	switchTo(s.Client, "dora", JSON{"state": "disabled"}).Want(200, 0)
	s.AddResolver("successor", "sqlresolver", testrig.With(s.Staff.Settings, apitest.StaffSettings))
	s.OK("POST /realm/campus?resolvers=successor")
	s.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	s.Do("DELETE /resolver/staff").Want(400, 302).Says("1 user", "force=1")

	switchTo(s.Client, "dora", JSON{"state": "disabled"}).Want(200, 0)
	s.OK("DELETE /resolver/staff?force=1")
	s.Auth("dora", "dora-Secret-2026").Want(401, 4031)
	switchTo(s.Client, "dora", JSON{"state": "active"}).Want(200, 0)
	s.Login("dora")
}
