package edumfa

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"strings"
)

// Censored stands for a secret in a resolver's settings.
const Censored = "__CENSORED__"

// Config is eduMFA's resolvers, realms and policies, each by name.
type Config struct {
	Resolvers map[string]Resolver
	Realms    map[string]Realm
	Policies  map[string]Policy
}

// DefaultRealm returns "" if there is none.
func (c Config) DefaultRealm() string {
	for name, realm := range c.Realms {
		if realm.Default {
			return name
		}
	}
	return ""
}

// Config reads all three.
func (c *Client) Config(ctx context.Context) (config Config, err error) {
	if err := c.get(ctx, "/resolver/", nil, &config.Resolvers); err != nil {
		return config, err
	}
	if config.Realms, err = c.Realms(ctx); err != nil {
		return config, err
	}
	config.Policies, err = c.Policies(ctx)
	return config, err
}

// Resolver is one of eduMFA's.
type Resolver struct {
	Type     string          `json:"type"`
	Settings map[string]Text `json:"data"`
}

func (r Resolver) body(name string) map[string]Text {
	body := map[string]Text{}
	maps.Copy(body, r.Settings)
	body["type"], body["resolver"] = Text(r.Type), Text(name)
	return body
}

// SaveResolver creates a resolver, or merges settings into one of the same type.
func (c *Client) SaveResolver(ctx context.Context, name string, r Resolver) error {
	return c.post(ctx, "/resolver/"+url.PathEscape(name), r.body(name), nil)
}

// TestResolver has eduMFA try an LDAP resolver without saving it, and returns why it does not work, or "".
func (c *Client) TestResolver(ctx context.Context, name string, r Resolver) (problem string, err error) {
	reply, err := c.sendWithToken(ctx, call{method: http.MethodPost, path: "/resolver/test", body: r.body(name)})
	if err != nil || string(reply.Result.Value) != "false" {
		return "", err
	}
	var detail struct {
		Description string `json:"description"`
	}
	err = json.Unmarshal(reply.Detail, &detail)
	return cmp.Or(detail.Description, "it gives no reason"), err
}

// DeleteResolver deletes one that is in no realm. The owners of tokens stay.
func (c *Client) DeleteResolver(ctx context.Context, name string) error {
	return c.delete(ctx, "/resolver/"+url.PathEscape(name))
}

// Realm is one of eduMFA's.
type Realm struct {
	Default bool     `json:"default"`
	Members []Member `json:"resolver"`
}

// Member is a resolver in a realm. Priority 0 is none.
type Member struct {
	Name     string `json:"name"`
	Priority int    `json:"priority"`
}

// Realms returns all.
func (c *Client) Realms(ctx context.Context) (realms map[string]Realm, err error) {
	err = c.get(ctx, "/realm/", nil, &realms)
	return realms, err
}

// SaveRealm creates a realm or replaces its resolvers.
func (c *Client) SaveRealm(ctx context.Context, name string, members []Member) error {
	body := map[string]any{}
	var names []string
	for _, member := range members {
		names = append(names, member.Name)
		if member.Priority != 0 {
			body["priority."+member.Name] = member.Priority
		}
	}
	body["resolvers"] = strings.Join(names, ",")
	var saved struct {
		Failed []string `json:"failed"`
	}
	if err := c.post(ctx, "/realm/"+url.PathEscape(name), body, &saved); err != nil {
		return err
	}
	if failed := strings.Join(saved.Failed, ", "); failed != "" {
		return &RefusedError{Message: "it has no resolver " + failed}
	}
	return nil
}

// DeleteRealm deletes a realm, whose tokens lose their owners.
func (c *Client) DeleteRealm(ctx context.Context, name string) error {
	return c.delete(ctx, "/realm/"+url.PathEscape(name))
}

// SetDefaultRealm takes "" for none.
func (c *Client) SetDefaultRealm(ctx context.Context, name string) error {
	realms, err := c.Realms(ctx)
	switch {
	case err != nil || (Config{Realms: realms}).DefaultRealm() == name: // It fails to remove a default that it lacks.
		return err
	case name == "":
		return c.delete(ctx, "/defaultrealm")
	}
	return c.post(ctx, "/defaultrealm/"+url.PathEscape(name), struct{}{}, nil)
}

// TrustedProxies returns the setting OverrideAuthorizationClient.
func (c *Client) TrustedProxies(ctx context.Context) (string, error) {
	var settings struct {
		Proxies Text `json:"OverrideAuthorizationClient"`
	}
	err := c.get(ctx, "/system/", nil, &settings)
	return string(settings.Proxies), err
}

// Definitions reads what is under /policy/defs into a target.
func (c *Client) Definitions(ctx context.Context, part string, target any) error {
	path := "/policy/defs"
	if part != "" {
		path += "/" + url.PathEscape(part)
	}
	return c.get(ctx, path, nil, target)
}
