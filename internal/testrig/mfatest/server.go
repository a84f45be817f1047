// Package mfatest stands in for eduMFA 2.9.5, with the quirks that the link has to live with. Like the real
// server, it finds users and checks their passwords over LDAP.
package mfatest

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// The stand-in's local administrators. Each has the password Password.
const (
	LinkAdmin  = "link"
	OtherAdmin = "idp"
	Password   = "Admin-pass-2026"
)

// Server is a running stand-in.
type Server struct {
	URL string

	routes *http.ServeMux
	hook   atomic.Pointer[Hook]

	// mu is held for a whole request, as by a server with one worker.
	mu         sync.Mutex
	proxies    string
	resolvers  map[string]resolverEntry
	realms     map[string]*realmEntry
	policies   map[string]policyEntry
	tokens     []*Token
	attributes map[owner]map[string]string
	logins     map[string]login
	auditLog   []map[string]any
}

// Hook stands before the routes, to watch, refuse or break a request.
type Hook func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Start serves an empty stand-in until the test ends.
func Start(t testing.TB) *Server {
	s := &Server{
		routes: http.NewServeMux(), proxies: "127.0.0.1",
		resolvers: map[string]resolverEntry{}, realms: map[string]*realmEntry{}, policies: map[string]policyEntry{},
		attributes: map[owner]map[string]string{}, logins: map[string]login{},
	}
	s.addConfigRoutes()
	s.addPolicyRoutes()
	s.addTokenRoutes()
	s.addLoginRoutes()
	running := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if hook := s.hook.Load(); hook != nil && *hook != nil {
			(*hook)(w, r, s.routes)
		} else {
			s.routes.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(running.Close)
	s.URL = running.URL
	return s
}

// SetHook takes nil for none.
func (s *Server) SetHook(hook Hook) { s.hook.Store(&hook) }

// Away is a Hook that answers nothing.
func Away(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// refusal is an error with eduMFA's status and code. Any other error is its 500.
type refusal struct {
	status, code int
	message      string
}

func (r refusal) Error() string { return r.message }

var (
	errAbsent    = refusal{http.StatusNotFound, 601, "there is no such thing"}
	errForbidden = refusal{http.StatusForbidden, 303, "no policy allows that"}
)

// call is one request.
type call struct {
	*http.Request
	// params has texts from a query or a form, and anything from JSON.
	params map[string]any
	caller login
	detail map[string]any
}

func (c *call) text(name string) string {
	if value := c.params[name]; value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

// anybody and anyLogin stand in the place of the right that a route needs.
const anybody, anyLogin = "anybody", "any login"

func (s *Server) handle(pattern, right string, handler func(*call) (any, error)) {
	s.routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		c := &call{Request: r, params: map[string]any{}}
		_ = r.ParseForm() // What it cannot read is then missing.
		for name := range r.Form {
			c.params[name] = r.Form.Get(name)
		}
		_ = json.NewDecoder(r.Body).Decode(&c.params)
		s.mu.Lock()
		defer s.mu.Unlock()
		var value any
		err := s.admit(c, right)
		if err == nil {
			value, err = handler(c)
		}
		s.auditLog = append(s.auditLog, map[string]any{
			"number": len(s.auditLog) + 1, "date": time.Now().In(auditZone).Format("2006-01-02T15:04:05.000000"),
			"action": r.Method + " " + r.URL.Path, "success": err == nil, "serial": c.detail["serial"],
		})
		reply(w, value, c.detail, err)
	})
}

// auditZone is that of the log's dates, which do not name it.
var auditZone = time.FixedZone("", (5*60+30)*60)

func reply(w http.ResponseWriter, value any, detail map[string]any, err error) {
	result := map[string]any{"status": true, "value": value}
	if err != nil {
		refused, isRefusal := errors.AsType[refusal](err)
		if !isRefusal {
			refused = refusal{http.StatusInternalServerError, -500, err.Error()}
		}
		w.WriteHeader(refused.status)
		result = map[string]any{"status": false, "error": map[string]any{"code": refused.code, "message": refused.message}}
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"result": result, "detail": detail, "time": time.Now().Unix()}) // The client may have left.
}
