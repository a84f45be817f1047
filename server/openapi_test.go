package server_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/routers"
	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/version"
	"github.com/realmkeep/realmkeep/server"
)

func TestOpenAPI(t *testing.T) {
	t.Parallel()
	s := apitest.Start(t, server.Config{})

	t.Run("is served without a login, and is valid", func(t *testing.T) {
		document := testrig.Must(openapi3.NewLoader().LoadFromData([]byte(s.As("").OK("GET /openapi.json").Body)))(t)
		testrig.Check(t, document.Validate(t.Context()))
		if document.Info.Version != version.Number {
			t.Errorf("it has the version %q", document.Info.Version)
		}
		for name, route := range documented(t) {
			if o := route.Operation; o.OperationID == "" || o.Summary == "" || len(o.Tags) != 1 || document.Tags.Get(o.Tags[0]) == nil {
				t.Errorf("%s needs an operationId, a summary and one of the tags", name)
			}
		}
	})

	t.Run("has the router's routes and no others", func(t *testing.T) {
		left := documented(t)
		testrig.Check(t, s.Server().Router().Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
			name := routeName(testrig.Must(route.GetMethods())(t)[0], testrig.Must(route.GetPathTemplate())(t))
			if isPage := name == "GET /" || strings.Contains(name, " /console"); !isPage && left[name] == nil {
				t.Errorf("openapi.yaml lacks %s", name)
			}
			delete(left, name)
			return nil
		}))
		for name := range left {
			t.Errorf("openapi.yaml has %s, which is not served", name)
		}
	})

	t.Run("says what each route needs", func(t *testing.T) {
		for name, route := range documented(t) {
			checkNeeds(t, variable.ReplaceAllString(name, "{}"), route)
		}
	})

	t.Run("refuses wrong replies", func(t *testing.T) {
		checker := newReplyChecker(t, s)
		s.AddRealm("guests", "local", "localresolver", nil)
		s.OK("POST /user/?resolver=local&user=nia")
		for _, c := range []struct{ mistake, call, right, wrong string }{
			{"an unknown key in the value", "GET /realm/", `"option":""`, `"option":"","more":1`},
			{"a missing key", "GET /realm/", `"option":"",`, ``},
			{"another type", "GET /realm/", `"default":true`, `"default":1`},
			{"null for a list", "GET /realm/superuser", `["helpdesk"]`, `null`},
			{"an unknown key in the envelope", "GET /healthz/livez", `"id":1`, `"id":1,"more":1`},
			{"an unknown detail", "GET /healthz/livez", `"detail":{}`, `"detail":{"more":1}`},
			{"a password", "GET /user/", `"editable":true`, `"editable":true,"password":"x"`},
			{"an unknown code", "DELETE /policy/none", `"code":601`, `"code":602`},
			{"no error for an unknown route", "GET /none", `"status":false`, `"status":true`},
		} {
			reply := s.Do(c.call)
			testrig.Check(t, checker.check(reply))
			if reply.Body = strings.Replace(reply.Body, c.right, c.wrong, 1); checker.check(reply) == nil {
				t.Errorf("%s passes: %s", c.mistake, reply.Body)
			}
		}
		for call, status := range map[string]int{"GET /none": 200, "DELETE /policy/none": 200, "GET /realm/": 400} {
			reply := s.Do(call)
			if reply.Status = status; checker.check(reply) == nil {
				t.Errorf("%s passes with HTTP %d", call, status)
			}
		}
	})
}

// checkNeeds compares an operation with the tables that routes_test.go proves true.
func checkNeeds(t *testing.T, name string, route *routers.Route) {
	t.Helper()
	operation, need := route.Operation, needs[name]
	if public := operation.Security != nil && len(*operation.Security) == 0; public != slices.Contains(publicRoutes, name) {
		t.Errorf("%s: openapi.yaml is wrong about the login", name)
	}
	actions, _ := operation.Extensions["x-policy-actions"].([]any)
	if fmt.Sprint(actions) != "["+need.actions+"]" {
		t.Errorf("%s: x-policy-actions is %v, want [%s]", name, actions, need.actions)
	}
	_, query, _ := strings.Cut(need.call, "?")
	for parameter := range testrig.Must(url.ParseQuery(query))(t) {
		known := slices.Concat(route.PathItem.Parameters, operation.Parameters).GetByInAndName("query", parameter) != nil
		if body := operation.RequestBody; body != nil {
			known = body.Value.Content.Get("application/json").Schema.Value.Properties[parameter] != nil
		}
		if !known {
			t.Errorf("%s: openapi.yaml lacks the parameter %s", name, parameter)
		}
	}
}

// checkAdminOnly compares x-admin-only with what a user was told.
func (c *replyChecker) checkAdminOnly(name string, toUser apitest.Reply) {
	c.t.Helper()
	for full, route := range c.documented {
		if marked := route.Operation.Extensions["x-admin-only"] == true; variable.ReplaceAllString(full, "{}") == name && marked != (toUser.Result.Error.Code == 4306) {
			c.t.Errorf("%s: x-admin-only is %t, and a user gets %s", full, marked, toUser.Body)
		}
	}
}

// callTheRest makes the requests that the table needs lacks, and fills the lists that it leaves empty.
func callTheRest(s *apitest.Service) {
	s.T.Helper()
	id := apitest.Value[struct{ ID int }](s.OK("POST /auth/token?name=spare")).ID
	s.OK("GET /auth/token").Says("spare")
	s.OK(fmt.Sprint("DELETE /auth/token/", id))
	s.OK("POST /user/sshkey", JSON{"user": "dora", "key": newKey()})
	s.OK("GET /user/sshkey?user=dora").Says("fingerprint")
	s.OK("POST /group/kept/members?users=dora")
	s.OK("GET /group/kept").Says("dora")
	s.OK("GET /policy/explain?scope=admin&action=userlist&adminuser=admin&client=127.0.0.1").Says("casbin")
	for _, call := range []string{"POST /recover?user=dora", "POST /recover/reset?user=dora&recoverycode=x&password=x", "GET /group/none", "GET /policy/defs?scope=webui", "GET /healthz/livez", "GET /healthz/readyz", "GET /openapi.json", "DELETE /auth"} {
		s.OK(call)
	}
}
