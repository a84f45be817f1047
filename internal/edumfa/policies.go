package edumfa

import (
	"context"
	"net/url"
	"strings"

	"github.com/realmkeep/realmkeep/policy"
)

// policyJSON is a policy as eduMFA lists it.
type policyJSON struct {
	Name              string             `json:"name"`
	Scope             string             `json:"scope"`
	Actions           map[string]Text    `json:"action"`
	Realms            []string           `json:"realm"`
	Resolvers         []string           `json:"resolver"`
	Users             []string           `json:"user"`
	AdminRealms       []string           `json:"adminrealm"`
	AdminUsers        []string           `json:"adminuser"`
	Clients           []string           `json:"client"`
	Nodes             []string           `json:"edumfanode"`
	Time              string             `json:"time"`
	CheckAllResolvers bool               `json:"check_all_resolvers"`
	Conditions        []policy.Condition `json:"conditions"`
	Priority          int                `json:"priority"`
	Active            bool               `json:"active"`
}

// Policy is one of eduMFA's. It has neither a description nor UserCaseInsensitive.
type Policy = policy.Policy

// Policies returns all, by name.
func (c *Client) Policies(ctx context.Context) (map[string]Policy, error) {
	var listed []policyJSON
	if err := c.get(ctx, "/policy/", nil, &listed); err != nil {
		return nil, err
	}
	policies := map[string]Policy{}
	for _, p := range listed {
		read := Policy{
			Name: p.Name, Scope: p.Scope, Realms: p.Realms, Resolvers: p.Resolvers, Users: p.Users, AdminRealms: p.AdminRealms,
			AdminUsers: p.AdminUsers, Clients: p.Clients, Nodes: p.Nodes, Time: p.Time, CheckAllResolvers: p.CheckAllResolvers,
			Conditions: p.Conditions, Priority: p.Priority, Active: p.Active,
		}
		for name, value := range p.Actions {
			if value == "true" {
				value = ""
			}
			read.Actions = append(read.Actions, policy.Action{Name: name, Value: string(value)})
		}
		policies[p.Name] = read
	}
	return policies, nil
}

// SavePolicy sends every field, since eduMFA keeps those that are left out.
func (c *Client) SavePolicy(ctx context.Context, p Policy) error {
	actions := make([]string, len(p.Actions))
	for i, action := range p.Actions {
		actions[i] = action.String()
	}
	body := map[string]any{
		"scope": p.Scope, "action": strings.Join(actions, ", "), "time": p.Time, "priority": p.Priority, "active": true,
		"check_all_resolvers": p.CheckAllResolvers, "conditions": append([]policy.Condition{}, p.Conditions...),
	}
	if !p.Active {
		body["active"] = "False" // It takes JSON's false for true.
	}
	for name, list := range p.Lists() {
		body[name] = strings.Join(*list, ", ")
	}
	return c.post(ctx, "/policy/"+url.PathEscape(p.Name), body, nil)
}

// DeletePolicy deletes one, if it is there.
func (c *Client) DeletePolicy(ctx context.Context, name string) error {
	return c.delete(ctx, "/policy/"+url.PathEscape(name))
}
