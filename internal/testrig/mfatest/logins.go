package mfatest

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/http"
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
)

// superuserRealm is the one whose users are administrators.
const superuserRealm = "helpdesk"

type login struct{ name, realm, role string }

var errWrongLogin = refusal{http.StatusUnauthorized, 4031, "wrong credentials"}

func (s *Server) addLoginRoutes() {
	s.handle("POST /auth", anybody, s.logIn)
	s.handle("/validate/check", anybody, s.validate)
	s.handle("GET /audit/{$}", "auditlog", func(c *call) (any, error) {
		rows := slices.DeleteFunc(slices.Clone(s.auditLog), func(row map[string]any) bool {
			return !text.Match(cmp.Or(c.text("action"), "*"), row["action"].(string))
		})
		if c.text("sortorder") != "asc" {
			slices.Reverse(rows)
		}
		return map[string]any{"count": len(rows), "auditdata": pageOf(rows, c.text("page"), c.text("page_size"))}, nil
	})
}

// EndLogins does what an hour does.
func (s *Server) EndLogins() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.logins)
}

func (s *Server) admit(c *call, right string) error {
	c.caller = s.logins[cmp.Or(c.Header.Get("Pi-Authorization"), c.Header.Get("Authorization"))]
	switch {
	case right == anybody:
	case c.caller.name == "":
		return refusal{http.StatusUnauthorized, 4305, "the token has expired"}
	case right != anyLogin && (c.caller.role != "admin" || !slices.Contains(s.rightsOf(c.caller), right)):
		return errForbidden
	}
	return nil
}

func (s *Server) logIn(c *call) (any, error) {
	caller, password := login{name: c.text("username"), role: "admin"}, c.text("password")
	if !slices.Contains([]string{"admin", LinkAdmin, OtherAdmin}, caller.name) || password != Password {
		u, err := s.find(caller.name, c.text("realm"), "")
		if errors.Is(err, errNoUser) {
			return nil, errWrongLogin
		}
		if err != nil {
			return nil, err
		}
		if !s.acceptsLogin(c, u, password) {
			return nil, errWrongLogin
		}
		caller = login{u.name, u.Realm, "user"}
		if u.Realm == superuserRealm {
			caller.role = "admin"
		}
	}
	token := "theirs-" + rand.Text()
	s.logins[token] = caller
	return map[string]any{
		"token": token, "username": caller.name, "realm": caller.realm, "role": caller.role,
		"rights": s.rightsOf(caller), "menus": []string{"tokens"}, "default_tokentype": "hotp",
	}, nil
}

// acceptsLogin ignores the action authorized, as the real /auth does.
func (s *Server) acceptsLogin(c *call, u user, password string) bool {
	if s.action("webui", "login_mode", u) != "eduMFA" {
		return s.hasPassword(u, password)
	}
	c.detail = map[string]any{"loginmode": "eduMFA"}
	return s.acceptsPass(c, u, password)
}

func (s *Server) acceptsPass(c *call, u user, pass string) bool {
	hasToken := false
	for _, token := range s.tokens {
		isTheirs := token.Resolver == u.Resolver && token.UserID == u.UserID
		if isTheirs && token.Active && token.Pass == pass {
			c.detail["serial"] = token.Serial
			return true
		}
		hasToken = hasToken || isTheirs
	}
	return !hasToken && s.action("authentication", "passthru", u) != nil && s.hasPassword(u, pass)
}

func (s *Server) validate(c *call) (any, error) {
	c.detail = map[string]any{}
	u, err := s.find(c.text("user"), c.text("realm"), c.text("resolver"))
	switch {
	case errors.Is(err, errNoUser) && s.action("authentication", "passOnNoUser", u) != nil:
		return true, nil
	case err != nil:
		return nil, err
	case !s.acceptsPass(c, u, c.text("pass")):
		return false, nil
	case s.action("authorization", "authorized", u) == "deny_access":
		return nil, refusal{http.StatusBadRequest, 401, "the user is not authorized"}
	}
	return true, nil
}
