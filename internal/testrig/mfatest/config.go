package mfatest

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
)

type resolverEntry struct {
	Type     string            `json:"type"`
	Settings map[string]string `json:"data"`
}

type realmEntry struct {
	Default bool     `json:"default"`
	Members []member `json:"resolver"`
}

type member struct {
	Name     string `json:"name"`
	Priority *int   `json:"priority"`
}

func (s *Server) addConfigRoutes() {
	s.handle("GET /resolver/{$}", "resolverread", s.listResolvers)
	s.handle("POST /resolver/{name}", "resolverwrite", s.saveResolver)
	s.handle("POST /resolver/test", "resolverwrite", testResolver)
	s.handle("DELETE /resolver/{name}", "resolverdelete", s.deleteResolver)
	s.handle("GET /realm/{$}", anyLogin, func(*call) (any, error) { return s.realms, nil })
	s.handle("POST /realm/{name}", "resolverwrite", s.saveRealm)
	s.handle("DELETE /realm/{name}", "resolverdelete", s.deleteRealm)
	s.handle("POST /defaultrealm/{name}", "resolverwrite", s.setDefaultRealm)
	s.handle("DELETE /defaultrealm", "resolverdelete", s.setDefaultRealm)
	s.handle("GET /system/{$}", "configread", func(*call) (any, error) {
		return map[string]string{"OverrideAuthorizationClient": s.proxies}, nil
	})
	s.handle("POST /system/setConfig", "configwrite", func(c *call) (any, error) {
		s.proxies = c.text("OverrideAuthorizationClient")
		return true, nil
	})
}

func (s *Server) listResolvers(*call) (any, error) {
	listed := map[string]resolverEntry{}
	for name, entry := range s.resolvers {
		entry.Settings = maps.Clone(entry.Settings)
		for _, secret := range []string{"BINDPW", "Password"} {
			if entry.Settings[secret] != "" {
				entry.Settings[secret] = "__CENSORED__"
			}
		}
		listed[name] = entry
	}
	return listed, nil
}

func settingsOf(c *call) map[string]string {
	settings := map[string]string{}
	for name := range c.params {
		if name != "type" && name != "resolver" {
			settings[name] = c.text(name)
		}
	}
	return settings
}

func (s *Server) saveResolver(c *call) (any, error) {
	entry, exists := s.resolvers[c.PathValue("name")]
	if !exists {
		entry = resolverEntry{c.text("type"), map[string]string{}}
	}
	if entry.Type != c.text("type") {
		return nil, errors.New("a resolver's type cannot change")
	}
	maps.Copy(entry.Settings, settingsOf(c))
	s.resolvers[c.PathValue("name")] = entry
	return 1, nil
}

func testResolver(c *call) (any, error) {
	conn, err := connect(settingsOf(c))
	if err != nil {
		c.detail = map[string]any{"description": err.Error()}
		return false, nil //nolint:nilerr // A test that fails is an answer.
	}
	return true, conn.Close()
}

func (s *Server) deleteResolver(c *call) (any, error) {
	name := c.PathValue("name")
	for _, entry := range s.realms {
		if slices.ContainsFunc(entry.Members, func(m member) bool { return m.Name == name }) {
			return nil, refusal{http.StatusBadRequest, 302, "the resolver is in a realm"}
		}
	}
	delete(s.resolvers, name)
	return 1, nil
}

// saveRealm succeeds also for resolvers that do not exist, and only lists those.
func (s *Server) saveRealm(c *call) (any, error) {
	name := c.PathValue("name")
	if s.realms[name] == nil {
		s.realms[name] = &realmEntry{Default: len(s.realms) == 0}
	}
	members, failed := []member{}, []string{}
	for resolverName := range strings.SplitSeq(c.text("resolvers"), ",") {
		added := member{Name: resolverName}
		if priority, isNumber := c.params["priority."+resolverName].(float64); isNumber {
			added.Priority = new(int(priority))
		}
		if _, exists := s.resolvers[resolverName]; exists {
			members = append(members, added)
		} else {
			failed = append(failed, resolverName)
		}
	}
	rank := func(m member) int { return *cmp.Or(m.Priority, new(1000)) }
	slices.SortStableFunc(members, func(a, b member) int { return rank(a) - rank(b) })
	s.realms[name].Members = members
	return map[string]any{"failed": failed}, nil
}

func (s *Server) deleteRealm(c *call) (any, error) {
	name := c.PathValue("name")
	if s.realms[name] == nil {
		return nil, errAbsent
	}
	delete(s.realms, name)
	for _, token := range s.tokens {
		if token.Realm == name {
			token.Realm, token.Resolver, token.UserID = "", "", ""
		}
	}
	for _, left := range s.realms {
		left.Default = left.Default || len(s.realms) == 1
	}
	return 1, nil
}

func (s *Server) setDefaultRealm(c *call) (any, error) {
	if c.Method == http.MethodDelete && s.defaultRealm() == "" {
		return nil, errors.New("there is no default realm")
	}
	for name, entry := range s.realms {
		entry.Default = name == c.PathValue("name")
	}
	return 1, nil
}

func (s *Server) defaultRealm() string {
	for name, entry := range s.realms {
		if entry.Default {
			return name
		}
	}
	return ""
}
