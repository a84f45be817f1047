package mfatest

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// policyEntry is a policy by field, as it is listed.
type policyEntry map[string]any

var policyLists = []string{"realm", "resolver", "user", "adminrealm", "adminuser", "client", "edumfanode"}

func (s *Server) addPolicyRoutes() {
	s.handle("GET /policy/{$}", "policyread", func(*call) (any, error) { return slices.Collect(maps.Values(s.policies)), nil })
	s.handle("POST /policy/{name}", "policywrite", s.savePolicy)
	s.handle("DELETE /policy/{name}", "policydelete", func(c *call) (any, error) {
		if s.policies[c.PathValue("name")] == nil {
			return nil, errAbsent
		}
		delete(s.policies, c.PathValue("name"))
		return 1, nil
	})
	for path, definitions := range map[string]string{
		"":             `{"authentication": {"otppin": {"type": "str"}}, "admin": {"tokenlist": {"type": "bool"}}}`,
		"/conditions":  `{"sections": {"tokeninfo": {"description": "Of the token"}}, "comparators": {}}`,
		"/edumfanodes": `["localnode"]`,
	} {
		s.handle("GET /policy/defs"+path, "policyread", func(*call) (any, error) { return json.RawMessage(definitions), nil })
	}
}

// savePolicy keeps most fields that are not sent. Only a text can switch a policy off.
func (s *Server) savePolicy(c *call) (any, error) {
	if _, isSent := c.params["realm"]; !isSent {
		return nil, refusal{http.StatusBadRequest, 905, "realm is missing"}
	}
	name := c.PathValue("name")
	p := s.policies[name]
	if p == nil {
		p = policyEntry{"name": name}
	}
	actions := map[string]any{}
	for _, action := range text.List(c.text("action")) {
		key, value, hasValue := strings.Cut(action, "=")
		actions[key] = true
		if hasValue {
			actions[key] = value
		}
	}
	priority, _ := strconv.Atoi(c.text("priority"))
	p["scope"], p["action"], p["priority"], p["time"] = c.text("scope"), actions, max(priority, 1), c.text("time")
	p["check_all_resolvers"] = c.params["check_all_resolvers"] == true
	for _, field := range policyLists {
		if _, isSent := c.params[field]; isSent {
			p[field] = text.List(c.text(field))
		}
	}
	if conditions, isList := c.params["conditions"].([]any); isList {
		p["conditions"] = conditions
	}
	p["active"] = c.params["active"] != "False"
	s.policies[name] = p
	return 1, nil
}

// names knows no patterns but the star.
func (p policyEntry) names(field, name string) bool {
	list, _ := p[field].([]string)
	return !slices.Contains(list, "!"+name) && (len(list) == 0 || slices.Contains(list, "*") || slices.Contains(list, name))
}

// meetsConditions knows only the section userinfo, and the comparators equals and in.
func (p policyEntry) meetsConditions(info map[string]string) bool {
	conditions, _ := p["conditions"].([]any)
	for _, condition := range conditions {
		parts := condition.([]any)
		if !slices.Contains(text.List(parts[3].(string)), info[parts[1].(string)]) {
			return false
		}
	}
	return true
}

// action returns an action's value for a user, or nil.
func (s *Server) action(scope, name string, u user) any {
	for _, p := range s.policies {
		isFor := p.names("realm", u.Realm) && p.names("resolver", u.Resolver) && p.names("user", u.name) && p.meetsConditions(u.info)
		if value := p["action"].(map[string]any)[name]; value != nil && isFor && p["scope"] == scope && p["active"] == true {
			return value
		}
	}
	return nil
}

var allRights = []string{
	"policyread", "policywrite", "policydelete", "resolverread", "resolverwrite", "resolverdelete", "configread", "configwrite", "auditlog",
	"userlist", "tokenlist", "disable", "unassign", "set_custom_user_attributes", "delete_custom_user_attributes",
}

// rightsOf returns an administrator's. Without an active policy they have all.
func (s *Server) rightsOf(caller login) []string {
	rights, isOpen := []string{}, true
	for _, p := range s.policies {
		if p["scope"] != "admin" || p["active"] != true {
			continue
		}
		isOpen = false
		if p.names("adminuser", caller.name) && p.names("adminrealm", caller.realm) {
			rights = slices.AppendSeq(rights, maps.Keys(p["action"].(map[string]any)))
		}
	}
	if isOpen || slices.Contains(rights, "*") {
		return allRights
	}
	return rights
}
