package server_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

const graph = " /graph/v1.0"

var allDialects = server.Config{Dialects: []string{"graph", "gitlab", "profiles"}}

// everyDoor returns a client whose API token stands wherever one of the APIs looks for it.
func everyDoor(c apitest.Client) apitest.Client {
	token := apiToken(c).Token
	return c.As("Bearer "+token).With("apiToken", token)
}

func basic(c apitest.Client, name, password string) apitest.Client {
	return c.As("Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password)))
}

func decode[T any](reply apitest.Reply) (value T) {
	if err := json.Unmarshal([]byte(reply.Body), &value); err != nil {
		panic(fmt.Sprintf("%v in %.300s", err, reply.Body))
	}
	return value
}

// exchange sends a request, and holds the reply to a status and to a body in the form of the contract cases.
func exchange(c apitest.Client, call string, body any, status int, want string) apitest.Reply {
	c.T.Helper()
	if body == nil {
		body = ""
	}
	reply := c.Do(call, body).Want(status, 0)
	if want == "" && reply.Body != "" || want != "" && !fits(decode[any](apitest.Reply{Body: want}), decode[any](reply)) {
		c.T.Errorf("%s: want %s\n got %.1000s", call, want, reply.Body)
	}
	return reply
}

func TestTheDialectsAreOffUntilNamed(t *testing.T) {
	s := campus(t, server.Config{Dialects: []string{"graph"}, DialectRealm: "Helpdesk"})
	s.Do("GET /api/v4/users").Want(404, 601)
	basic(s.Client, "kim", "kim-Secret-2026").OK("GET" + graph + "/users").Says("kim").Lacks("dora")
}

func TestAUserMadeAtOneDoorIsReadAtAll(t *testing.T) {
	s := campus(t, allDialects)
	s.AddRealm("school", "dir", "ldapresolver", testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(nil))
	c := everyDoor(s.Client)
	for realm, where := range map[string]string{"guests": "local", "campus": "staff", "school": "dir"} {
		s.OK("POST /defaultrealm/" + realm)
		c.OK("POST /user/", JSON{"resolver": where, "user": "native", "givenname": "By", "surname": "native", "email": "native@example.org"})
		c.Do("POST"+graph+"/users", JSON{"onPremisesSamAccountName": "graph", "displayName": "By graph", "mail": "graph@example.org"}).Want(201, 0)
		c.Do("POST /api/v4/users", JSON{"username": "gitlab", "name": "By gitlab", "email": "gitlab@example.org", "password": newPassword}).Want(201, 0)
		c.Do("POST /api/v0/users", url.Values{"username": {"profiles"}, "displayName": {"By profiles"}}).Want(201, 0)
		for _, name := range []string{"native", "graph", "gitlab", "profiles"} {
			c.OK("GET /user/?realm=" + realm + "&user=" + name).Lists(name)
			ids := apitest.Value[JSON](c.OK("GET /user/profile?user=" + name).Says("By " + name))
			c.OK("PATCH"+graph+"/users/"+name, JSON{"onPremisesSamAccountName": name + "2"})
			for _, call := range []string{fmt.Sprint("GET", graph, "/users/", ids["uuid"]), fmt.Sprint("GET /api/v4/users/", ids["number"]), "GET /api/v0/users/" + name + "2"} {
				c.OK(call).Says("By "+name, `"`+name+`2"`)
			}
		}
		s.Login("gitlab2", newPassword)
	}
}

// doorCalls do the same to dora at each door, by the action that they need. NUMBER stands for hers.
var doorCalls = map[string][]string{
	"userlist": {"GET /user/?user=dora", "GET" + graph + "/users/dora", "GET /api/v4/users/NUMBER", "GET /api/v0/users/dora", "GET /api/v0/users/dora/synchronizations"},
	"adduser": {
		"POST /user/?resolver=staff&user=new", "POST" + graph + "/users?displayName=N&onPremisesSamAccountName=new",
		"POST /api/v3/users?username=new&name=N&email=n@example.org&password=" + newPassword, "POST /api/v0/users?username=new",
	},
	"updateuser": {
		"PUT /user/?resolver=staff&user=dora&surname=X", "PATCH" + graph + "/users/dora?displayName=X", "PUT /api/v4/users/NUMBER?bio=X",
		"PUT /api/v0/synchronizations?username=dora&type=ews",
	},
	"deleteuser": {"DELETE /user/staff/dora", "DELETE" + graph + "/users/dora", "DELETE /api/v3/users/NUMBER", "DELETE /api/v0/users/dora"},
	"sshkeys":    {"GET /user/sshkey?user=dora", "GET /api/v4/users/NUMBER/keys", "DELETE /api/v3/users/NUMBER/keys/1"},
	"grouplist":  {"GET /group/", "GET" + graph + "/groups", "GET" + graph + "/users?$expand=memberOf"},
	"groupwrite": {"POST /group/g", "POST" + graph + "/groups?displayName=g"},
}

func dorasNumber(s *apitest.Service) string {
	return fmt.Sprint(apitest.Value[JSON](s.OK("GET /user/profile?user=dora"))["number"])
}

func TestAPolicyRefusesAtEveryDoor(t *testing.T) {
	s := campus(t, allDialects)
	kim, number := everyDoor(s.Login("kim@helpdesk")), dorasNumber(s)
	s.CloseAdminScope()
	for action, calls := range doorCalls {
		s.Policy("desk", "admin", "*, !"+action, "adminuser", "kim")
		for _, call := range calls {
			if reply := kim.Do(strings.Replace(call, "NUMBER", number, 1)); reply.Status != 403 {
				t.Errorf("without %s, %s gets %d %s", action, call, reply.Status, reply.Body)
			}
		}
	}
	s.Policy("desk", "admin", "*, set_custom_user_attributes=:city: Oslo")
	kim.Do("POST /api/v0/users", url.Values{"username": {"half"}, "attributes": {"city=Oslo", "city=Rome"}}).Want(403, 0)
	kim.Do("POST /api/v4/users", JSON{"username": "half", "name": "H", "email": "h@example.org", "password": newPassword, "projects_limit": "x"}).Want(400, 0)
	kim.Do("PUT /api/v0/users/dora", url.Values{"displayName": {"half"}, "attributes": {"city=Oslo", "room=1"}}).Want(403, 0)
	s.OK("GET" + graph + "/users").Says("dora").Lacks("half")
}

func TestAUserReachesNobodyElseThroughAnyDoor(t *testing.T) {
	s := campus(t, allDialects)
	s.OK("POST /user/sshkey", JSON{"user": "dora", "key": newKey(), "title": "dora's"})
	s.OK("POST /group/choir")
	s.OK("POST /group/choir/members?users=dora,emil")
	emil, number := everyDoor(s.Login("emil")), dorasNumber(s)
	before := s.OK("GET /user/profile?user=dora")
	calls := []string{"GET" + graph + "/groups/choir?$expand=members", "GET" + graph + "/groups/choir/members", "GET /api/v4/users?search=dora",
		"GET /api/v4/user/keys/1", "DELETE /api/v3/user/keys/1", "GET /api/v0/users", "GET /user/profile?user=dora"}
	for _, more := range doorCalls {
		calls = append(calls, more...)
	}
	for _, call := range calls {
		emil.Do(strings.Replace(call, "NUMBER", number, 1)).Lacks("dora", "Dora")
	}
	emil.Do("PATCH"+graph+"/users/dora", JSON{"displayName": "X"}).Want(403, 0)
	s.OK("GET /user/profile?user=dora").Is(string(before.Result.Value))
	s.OK("GET /user/sshkey?user=dora").Says("dora's")
}

func TestHTTPBasic(t *testing.T) {
	s := campus(t, allDialects)
	old, changed := basic(s.Client, "dora", "dora-Secret-2026"), basic(s.Client, "dora", newPassword)
	for range 5 {
		old.OK("GET" + graph + "/me")
	}
	s.OK("GET /audit/?action=HTTP Basic").Says(`"count":1,`)
	old.Do("POST"+graph+"/me/changePassword", JSON{"currentPassword": "dora-Secret-2026", "newPassword": newPassword}).Want(204, 0)
	old.Do("GET"+graph+"/me").Want(401, 0)
	changed.OK("GET" + graph + "/me")
	token := apiToken(s.Login("dora", newPassword)).Token
	basic(s.Client, "dora", token).OK("GET" + graph + "/me")
	basic(s.Client, "emil", token).Do("GET"+graph+"/me").Want(401, 0)

	inParallel(9, func(int) int { return old.Do("GET" + graph + "/me").Status })
	changed.Do("GET"+graph+"/me").Want(429, 0)
	s.OK("DELETE /auth/throttle?user=dora")
	s.Policy("mfa", "webui", "login_mode=eduMFA")
	changed.Do("GET"+graph+"/me").Want(401, 0)
}

func TestAProfileSentBackKeepsFollowingTheStore(t *testing.T) {
	s := campus(t, allDialects)
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "nia", "givenname": "Nia", "surname": "Old"})
	s.OK("PUT /user/profile", JSON{"user": "nia", "displayname": "Nia Old", "surname": "Old"})
	s.OK("PUT /user/", JSON{"resolver": "staff", "user": "nia", "surname": "New"})
	s.OK("GET /user/profile?user=nia").Says(`"Nia New"`)
}

func TestARoleIsKeptOnceWhateverItsCase(t *testing.T) {
	s := campus(t, allDialects)
	s.OK("PUT /user/roles", JSON{"user": "dora", "roles": "Alto,alto,bass"})
	s.OK("GET /user/profile?user=dora").Says(`["Alto","bass"]`)
}

func TestGitLabsSudoIsRefused(t *testing.T) {
	c := everyDoor(campus(t, allDialects).Client)
	c.Do("GET /api/v4/user?sudo=dora").Want(400, 0).Says("sudo")
	c.With("Sudo", "dora").Do("GET /api/v3/user/keys").Want(400, 0).Says("sudo")
}

func TestARefusalAdvisesInTheDoorsOwnTerms(t *testing.T) {
	s := campus(t, allDialects)
	for call, want := range map[string]string{"GET" + graph + "/me": "HTTP Basic", "GET /api/v4/user": "PRIVATE-TOKEN", "GET /api/v0/users": "apiToken"} {
		for _, token := range []string{"", "nonsense"} {
			s.As(token).With("apiToken", token).Do(call).Want(401, 0).Says(want).Lacks("/auth")
		}
	}
	s.As("").Do("GET /user/").Says("POST /auth")

	dora := everyDoor(s.Login("dora"))
	dora.Do("POST"+graph+"/me/changePassword", JSON{"currentPassword": "wrong", "newPassword": newPassword}).Want(403, 0).Says("currentPassword is wrong")
	dora.Do("PATCH"+graph+"/users/dora", JSON{"passwordProfile": JSON{"password": newPassword}}).Want(400, 0).Says("/me/changePassword").Lacks("old_password")
	s.Do("PUT /api/v4/users/nobody").Want(404, 0).Says("; check the name")
}
