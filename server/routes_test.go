package server_test

import (
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/server"
)

// publicRoutes are all that answer without a login.
var publicRoutes = []string{
	"POST /auth", "POST /recover", "POST /recover/reset", "GET /healthz/livez", "GET /healthz/readyz", "GET /openapi.json", "GET /",
	"GET /console/login", "POST /console/login", "GET /console/forgot", "POST /console/forgot", "GET /console/reset", "POST /console/reset", "GET /console/static/{}",
}

// needs has a good request for every other route, and the actions of which it needs one.
// A route without actions is open to every administrator.
var needs = map[string]struct{ call, actions string }{
	"GET /user":                       {"GET /user/?realm=campus", "userlist"},
	"POST /user":                      {"POST /user/?resolver=staff&user=new", "adduser"},
	"PUT /user":                       {"PUT /user/?resolver=staff&user=dora&surname=X", "updateuser"},
	"DELETE /user/{}/{}":              {"DELETE /user/staff/emil", "deleteuser"},
	"GET /user/attribute":             {"GET /user/attribute?user=dora", "userlist set_custom_user_attributes delete_custom_user_attributes"},
	"GET /user/editable_attributes":   {"GET /user/editable_attributes/?user=dora", "userlist set_custom_user_attributes delete_custom_user_attributes"},
	"POST /user/attribute":            {"POST /user/attribute?user=dora&key=a&value=b", "set_custom_user_attributes"},
	"DELETE /user/attribute/{}/{}/{}": {"DELETE /user/attribute/a/dora/campus", "delete_custom_user_attributes"},
	"GET /user/status":                {"GET /user/status?user=dora", "userlist"},
	"PUT /user/state":                 {"PUT /user/state?user=anna&state=disabled&expires=&reason=left", "userstate"},
	"POST /user/unlock":               {"POST /user/unlock?user=dora", "updateuser"},
	"POST /user/resetlink":            {"POST /user/resetlink?user=dora&hours=2&send=0", "updateuser"},
	"GET /user/sshkey":                {"GET /user/sshkey?user=dora", "sshkeys"},
	"POST /user/sshkey":               {"POST /user/sshkey?user=dora&key=" + url.QueryEscape(newKey()), "sshkeys"},
	"DELETE /user/sshkey/{}":          {"DELETE /user/sshkey/1", "sshkeys"},
	"GET /user/profile":               {"GET /user/profile?user=dora", "userlist"},
	"PUT /user/profile":               {"PUT /user/profile?user=dora&locale=de", "updateuser"},
	"PUT /user/roles":                 {"PUT /user/roles?user=dora&roles=a", "userroles"},
	"GET /group":                      {"GET /group/", "grouplist"},
	"GET /group/{}":                   {"GET /group/kept", "grouplist"},
	"POST /group/{}":                  {"POST /group/new", "groupwrite"},
	"DELETE /group/{}":                {"DELETE /group/new", "groupwrite"},
	"POST /group/{}/members":          {"POST /group/kept/members?users=dora", "groupwrite"},
	"DELETE /group/{}/members/{}":     {"DELETE /group/kept/members/dora", "groupwrite"},
	"DELETE /auth":                    {"", ""},
	"GET /auth/token":                 {"GET /auth/token?user=dora", "updateuser"},
	"POST /auth/token":                {"POST /auth/token?name=ci", "apitoken"},
	"DELETE /auth/token/{}":           {"", ""}, // TestAPITokens has who may.
	"DELETE /auth/throttle":           {"DELETE /auth/throttle?user=dora", "updateuser"},
	"GET /resolver":                   {"GET /resolver/", "resolverread"},
	"GET /resolver/{}":                {"GET /resolver/staff", "resolverread"},
	"POST /resolver/test":             {"POST /resolver/test?resolver=staff", "resolverwrite"},
	"POST /resolver/{}":               {"POST /resolver/more?type=localresolver", "resolverwrite"},
	"DELETE /resolver/{}":             {"DELETE /resolver/none", "resolverdelete"},
	"DELETE /system/user-cache":       {"DELETE /system/user-cache", "resolverwrite"},
	"GET /healthz/resolversz":         {"GET /healthz/resolversz", "resolverread"},
	"GET /realm":                      {"GET /realm/", ""},
	"GET /realm/superuser":            {"GET /realm/superuser", ""},
	"POST /realm/{}":                  {"POST /realm/more?resolvers=flat", "resolverwrite"},
	"DELETE /realm/{}":                {"DELETE /realm/guests", "resolverdelete"},
	"GET /defaultrealm":               {"GET /defaultrealm", ""},
	"POST /defaultrealm/{}":           {"POST /defaultrealm/campus", "resolverwrite"},
	"DELETE /defaultrealm":            {"DELETE /defaultrealm", "resolverdelete"},
	"GET /policy":                     {"GET /policy/", "policyread"},
	"GET /policy/{}":                  {"GET /policy/root", "policyread"},
	"GET /policy/check":               {"GET /policy/check?scope=user&action=userlist&realm=campus&user=dora", "policyread"},
	"GET /policy/explain":             {"GET /policy/explain?scope=user&action=userlist&realm=campus&user=dora", "policyread"},
	"GET /policy/defs":                {"GET /policy/defs", ""},
	"GET /policy/defs/conditions":     {"GET /policy/defs/conditions", ""},
	"GET /policy/defs/edumfanodes":    {"GET /policy/defs/edumfanodes", ""},
	"GET /policy/defs/{}":             {"GET /policy/defs/admin", ""},
	"POST /policy/{}":                 {"POST /policy/more?scope=webui&action=logout_time=5", "policywrite"},
	"POST /policy/enable/{}":          {"POST /policy/enable/root", "policywrite"},
	"POST /policy/disable/{}":         {"POST /policy/disable/spare", "policywrite"},
	"DELETE /policy/{}":               {"DELETE /policy/doomed", "policydelete"},
	"GET /audit":                      {"GET /audit/", "auditlog"},
	"GET /audit/{}":                   {"GET /audit/log.csv", "auditlog_download"},
}

var variable = regexp.MustCompile(`\{[^}]*\}`)

// served walks the router, and returns its routes with {} for each variable.
func served(t *testing.T, s *apitest.Service) (routes []string) {
	t.Helper()
	testrig.Check(t, s.Server().Router().Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		path := testrig.Must(route.GetPathTemplate())(t)
		routes = append(routes, testrig.Must(route.GetMethods())(t)[0]+" "+variable.ReplaceAllString(strings.Replace(path, `{ref:(?:\$|%24)ref}`, "$ref", 1), "{}"))
		return nil
	}))
	return routes
}

func TestEveryRouteNeedsALogin(t *testing.T) {
	s := campus(t, allDialects)
	for _, route := range served(t, s) {
		call := strings.ReplaceAll(route, "{}", "x.csv")
		switch {
		case strings.Contains(route, " /api/") || strings.Contains(route, " /graph/"):
			s.As("").Do(call).Want(401, 0)
		case slices.Contains(publicRoutes, route):
		case strings.Contains(route, " /console"):
			if to := s.Do(call).Want(303, 0).Header.Get("Location"); !strings.HasPrefix(to, "/console/login") { // The API's token is no use there.
				t.Errorf("%s leads to %s", route, to)
			}
		default:
			s.As("").Do(call).Want(401, 4033)
			s.As(s.Token[:len(s.Token)-2]).Do(call).Want(401, 4304)
		}
	}
}

// Since it calls every route, it also holds a success of each against the OpenAPI document.
func TestEveryRouteNeedsItsAction(t *testing.T) {
	s := campus(t, server.Config{PublicURL: publicURL, PrintMailTo: io.Discard})
	checker := newReplyChecker(t, s)
	s.Saw = checker.saw
	s.CloseAdminScope()
	s.OK("POST /group/kept")
	s.Policy("spare", "webui", "logout_time=5")
	s.Policy("doomed", "webui", "logout_time=5")
	s.Policy("nothing", "user", "enrollTOTP")
	kim, dora := s.Login("kim@helpdesk"), s.Login("dora")
	grant := func(which func(action string) bool) {
		actions := []string{"enrollTOTP"}
		for _, d := range policy.Definitions("admin") {
			value := map[string]string{policy.SetAttributes: "=:*: *", policy.DeleteAttributes: "=*"}[d.Name]
			if which(d.Name) && (d.Type == "bool" || value != "") {
				actions = append(actions, d.Name+value)
			}
		}
		s.Policy("kim", "admin", strings.Join(actions, ", "), "adminuser", "kim")
	}
	for _, route := range served(t, s) {
		need, listed := needs[route]
		if !listed && !slices.Contains(publicRoutes, route) && !strings.Contains(route, " /console") {
			t.Errorf("the table lacks %s", route)
		}
		if need.call == "" {
			continue
		}
		actions := strings.Fields(need.actions)
		toUser := dora.Do(need.call)
		checker.checkAdminOnly(route, toUser)
		if status := toUser.Status; status != 401 && status != 403 && !slices.Contains([]string{"GET /user/attribute", "GET /user/editable_attributes", "GET /user/status"}, route) && route != "GET /auth/token" {
			t.Errorf("%s answers %d to a user without any action", route, status)
		}
		if len(actions) > 0 {
			grant(func(action string) bool { return !slices.Contains(actions, action) })
			kim.Do(need.call).Want(403, 303)
		}
		grant(func(action string) bool { return slices.Contains(actions, action) })
		kim.OK(need.call)
		s.OK("POST /defaultrealm/campus")
	}
	callTheRest(s)
	checker.wantEverySuccess()
}
