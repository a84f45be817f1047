package mfatest

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
)

// Token is an OTP token whose PIN and code never change.
type Token struct {
	Serial   string `json:"serial"`
	Type     string `json:"tokentype"`
	Active   bool   `json:"active"`
	Revoked  bool   `json:"revoked"`
	Realm    string `json:"user_realm"`
	Resolver string `json:"resolver"`
	UserID   string `json:"user_id"`
	Name     string `json:"username"`
	// Pass is what its owner types.
	Pass string `json:"-"`
}

// Enrol adds an active token.
func (s *Server) Enrol(token Token) {
	s.mu.Lock()
	defer s.mu.Unlock()
	token.Type, token.Active = "hotp", true
	s.tokens = append(s.tokens, &token)
}

// Token returns one that was enrolled.
func (s *Server) Token(serial string) Token {
	s.mu.Lock()
	defer s.mu.Unlock()
	return *s.tokens[slices.IndexFunc(s.tokens, func(t *Token) bool { return t.Serial == serial })]
}

func (s *Server) addTokenRoutes() {
	s.handle("GET /token/{$}", anyLogin, s.listTokens)
	s.handle("POST /token/disable", "disable", s.changeToken(func(t *Token) { t.Active = false }))
	s.handle("POST /token/unassign", "unassign", s.changeToken(func(t *Token) { t.Resolver, t.UserID, t.Name = "", "", "" }))
	s.handle("GET /user/attribute", anyLogin, func(c *call) (any, error) {
		return s.attributesOf(c.text("user"), c.text("realm"), c.text("resolver"))
	})
	s.handle("POST /user/attribute", "set_custom_user_attributes", func(c *call) (any, error) {
		attributes, err := s.attributesOf(c.text("user"), c.text("realm"), c.text("resolver"))
		attributes[c.text("key")] = c.text("value")
		return 1, err
	})
	s.handle("DELETE /user/attribute/{key}/{user}/{realm}", "delete_custom_user_attributes", func(c *call) (any, error) {
		attributes, err := s.attributesOf(c.PathValue("user"), c.PathValue("realm"), "")
		delete(attributes, c.PathValue("key"))
		return 1, err
	})
}

// listTokens takes no filter for the owner, which is the worst that the real server does. An administrator
// without tokenlist gets an empty list.
func (s *Server) listTokens(c *call) (any, error) {
	type row struct {
		*Token
		Realms []string `json:"realms"`
	}
	rows := []row{}
	for _, token := range s.tokens {
		isShown := c.caller.role == "admin" && slices.Contains(s.rightsOf(c.caller), "tokenlist") || c.caller.name == token.Name
		if isShown && cmp.Or(c.text("tokenrealm"), token.Realm) == token.Realm {
			if _, exists := s.resolvers[token.Resolver]; !exists && token.Resolver != "" {
				token = new(*token)
				token.Name = "**resolver error**"
			}
			rows = append(rows, row{token, []string{token.Realm}})
		}
	}
	return map[string]any{"count": len(rows), "tokens": pageOf(rows, c.text("page"), c.text("pagesize"))}, nil
}

func pageOf[T any](rows []T, number, size string) []T {
	page, _ := strconv.Atoi(cmp.Or(number, "1"))
	length, _ := strconv.Atoi(cmp.Or(size, "15"))
	return rows[min((page-1)*length, len(rows)):min(page*length, len(rows))]
}

func (s *Server) changeToken(change func(*Token)) func(*call) (any, error) {
	return func(c *call) (any, error) {
		i := slices.IndexFunc(s.tokens, func(t *Token) bool { return t.Serial == c.text("serial") })
		switch {
		case i < 0:
			return nil, errAbsent
		case s.tokens[i].Revoked:
			return nil, refusal{http.StatusBadRequest, 1007, "the token is locked"}
		}
		change(s.tokens[i])
		return 1, nil
	}
}
