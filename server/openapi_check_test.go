package server_test

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

var loadOpenAPI = sync.OnceValues(func() (*openapi3.T, error) {
	body, err := server.OpenAPIJSON()
	if err != nil {
		return nil, err
	}
	return openapi3.NewLoader().LoadFromData(body)
})

// documented returns the document's operations by routeName.
func documented(t *testing.T) map[string]*routers.Route {
	t.Helper()
	document, routes := testrig.Must(loadOpenAPI())(t), map[string]*routers.Route{}
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			routes[routeName(method, path)] = &routers.Route{Spec: document, Path: path, PathItem: item, Method: method, Operation: operation}
		}
	}
	return routes
}

var variablePattern = regexp.MustCompile(`:[^}]*\}`)

// routeName keeps the variables' names, and drops their patterns and the optional slash.
func routeName(method, template string) string {
	return method + " " + withoutSlash(variablePattern.ReplaceAllString(template, "}"))
}

func withoutSlash(path string) string { return cmp.Or(strings.TrimSuffix(path, "/"), "/") }

// replyChecker holds one service's replies against the OpenAPI document.
type replyChecker struct {
	t          *testing.T
	router     *mux.Router
	documented map[string]*routers.Route
	succeeded  sync.Map // of route names
}

func newReplyChecker(t *testing.T, s *apitest.Service) *replyChecker {
	t.Helper()
	return &replyChecker{t: t, router: s.Server().Router(), documented: documented(t)}
}

// saw is for apitest.Client.Saw.
func (c *replyChecker) saw(reply apitest.Reply) {
	if err := c.check(reply); err != nil {
		c.t.Errorf("%s: openapi.yaml does not allow %d %.700s\n%.700v", reply.Call(), reply.Status, reply.Body, err)
	}
}

func (c *replyChecker) check(reply apitest.Reply) error {
	method, target, _ := strings.Cut(reply.Call(), " ")
	path, _, _ := strings.Cut(target, "?")
	request, err := http.NewRequestWithContext(c.t.Context(), method, withoutSlash(path), nil)
	if err != nil {
		return err
	}
	// The service's router says which operation it was, so a reply cannot pass as that of a similar path.
	var name string
	if match := new(mux.RouteMatch); c.router.Match(request, match) && match.MatchErr == nil {
		name = routeName(method, testrig.Must(match.Route.GetPathTemplate())(c.t))
	}
	route := c.documented[name]
	if route == nil {
		document := testrig.Must(loadOpenAPI())(c.t)
		onlyErrors := openapi3.NewResponses(openapi3.WithName("default", document.Components.Responses["ErrorAnswer"].Value))
		route = &routers.Route{Spec: document, Operation: &openapi3.Operation{Responses: onlyErrors}}
	}
	if reply.Status < http.StatusBadRequest && route.Operation.Responses.Status(reply.Status) == nil {
		return fmt.Errorf("HTTP %d is no error, and is not documented", reply.Status)
	}
	err = openapi3filter.ValidateResponse(c.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route},
		Status:                 reply.Status, Header: reply.Header, Body: io.NopCloser(strings.NewReader(reply.Body)),
	})
	if err == nil && reply.Status == http.StatusOK {
		c.succeeded.Store(name, true)
	}
	return err
}

// wantEverySuccess fails the test for each operation whose success it has not checked.
func (c *replyChecker) wantEverySuccess() {
	c.t.Helper()
	for name := range c.documented {
		if _, seen := c.succeeded.Load(name); !seen {
			c.t.Errorf("no success of %s was held against openapi.yaml", name)
		}
	}
}
