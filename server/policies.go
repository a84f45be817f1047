package server

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

type policyReply struct {
	Name                string             `json:"name"`
	Scope               string             `json:"scope"`
	Actions             map[string]any     `json:"action"`
	Realms              []string           `json:"realm"`
	Resolvers           []string           `json:"resolver"`
	Users               []string           `json:"user"`
	AdminRealms         []string           `json:"adminrealm"`
	AdminUsers          []string           `json:"adminuser"`
	Clients             []string           `json:"client"`
	Nodes               []string           `json:"edumfanode"`
	Time                string             `json:"time"`
	CheckAllResolvers   bool               `json:"check_all_resolvers"`
	UserCaseInsensitive bool               `json:"user_case_insensitive"`
	Conditions          []policy.Condition `json:"conditions"`
	Priority            int                `json:"priority"`
	Active              bool               `json:"active"`
	Description         string             `json:"description"`
}

func policyReplyOf(p policy.Policy) policyReply {
	actions := map[string]any{}
	for _, action := range p.Actions {
		earlier, repeated := actions[action.Name].(string)
		switch {
		case repeated && action.Name == policy.SetAttributes:
			actions[action.Name] = attributes.FormatSetRule(append(attributes.Grants(earlier), attributes.Grants(action.Value)...))
		case repeated:
			actions[action.Name] = earlier + " " + action.Value // Grants add up.
		case action.Value == "":
			actions[action.Name] = true
		default:
			actions[action.Name] = action.Value
		}
	}
	return policyReply{
		Name: p.Name, Scope: p.Scope, Actions: actions, Realms: orEmpty(p.Realms), Resolvers: orEmpty(p.Resolvers), Users: orEmpty(p.Users),
		AdminRealms: orEmpty(p.AdminRealms), AdminUsers: orEmpty(p.AdminUsers), Clients: orEmpty(p.Clients), Nodes: orEmpty(p.Nodes),
		Time: p.Time, CheckAllResolvers: p.CheckAllResolvers, UserCaseInsensitive: p.UserCaseInsensitive,
		Conditions: orEmpty(p.Conditions), Priority: p.Priority, Active: p.Active, Description: p.Description,
	}
}

// orEmpty makes a nil slice read [] in JSON.
func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

func listPolicies(c *call) (any, error) {
	name, scope, realmName := c.Filter("name"), c.Filter("scope"), realm.Normalize(c.Filter("realm"))
	active := c.Switch("active")
	if c.Err() != nil {
		return nil, c.Err()
	}
	all, err := c.Policies.List()
	shown := []policyReply{}
	for _, p := range all {
		if (name == "" || p.Name == name) && (scope == "" || p.Scope == scope) &&
			(active == nil || p.Active == *active) && (realmName == "" || p.CoversRealm(realmName)) {
			shown = append(shown, policyReplyOf(p))
		}
	}
	return shown, err
}

func savePolicy(c *call) (any, error) {
	name, force := c.Text("name"), c.Bool("force", false)
	id, err := c.Policies.Save(c.ctx, name, force, func(p *policy.Policy) error {
		readPolicy(c, p)
		return c.Err()
	})
	return map[string]int64{"setPolicy " + name: id}, err
}

// readPolicy leaves the fields that were not sent as they are.
func readPolicy(c *call, p *policy.Policy) {
	for name, list := range p.Lists() {
		if c.Has(name) {
			*list = c.List(name)
		}
	}
	if c.Has("pinode") { // It is privacyIDEA's name for edumfanode.
		p.Nodes = slices.Compact(slices.Concat(c.List("edumfanode"), c.List("pinode")))
	}
	refuseOtherLimits(c, p)
	for name, field := range map[string]*string{"time": &p.Time, "description": &p.Description} {
		if c.Has(name) {
			*field = strings.TrimSpace(c.Text(name))
		}
	}
	p.Scope = strings.TrimSpace(c.Required("scope"))
	p.Actions = readActions(c)
	p.Priority = c.Int("priority", p.Priority, 1, math.MaxInt32)
	p.Active = c.Bool("active", p.Active)
	p.CheckAllResolvers = c.Bool("check_all_resolvers", p.CheckAllResolvers)
	p.UserCaseInsensitive = c.Bool("user_case_insensitive", p.UserCaseInsensitive)
	if c.Has("conditions") {
		p.Conditions = readConditions(c)
	}
}

// refuseOtherLimits refuses what would narrow the policy and is not read: without it, the policy matches more.
func refuseOtherLimits(c *call, p *policy.Policy) {
	limits := slices.AppendSeq([]string{"time", "conditions", "pinode", "active"}, maps.Keys(p.Lists()))
	for name := range c.Names() {
		if slices.Contains(limits, name) || c.IsEmpty(name) {
			continue
		}
		if stem(name) == "useragent" {
			c.Failf("%s is not supported; use a condition on the header User-Agent", name)
		}
		refuseMisspelt(c, name, limits)
	}
}

func readActions(c *call) (actions []policy.Action) {
	if raw := c.JSON("action"); raw != nil && raw[0] == '{' {
		return readActionObject(c, raw)
	}
	value := c.Value("action")
	for _, item := range value.Strings() {
		// In a list, a value may hold commas as they are.
		if action := policy.ParseAction(item); value.IsList() && action.Name != "" && !strings.Contains(action.Name, ",") {
			actions = append(actions, action)
		} else {
			actions = append(actions, policy.ParseActions(item)...)
		}
	}
	return actions
}

// readActionObject takes the form in which actions are read back, so that a policy can be sent back whole.
func readActionObject(c *call, raw json.RawMessage) (actions []policy.Action) {
	var object map[string]any
	_ = json.Unmarshal(raw, &object) // It was a JSON object when the body was read.
	for _, name := range slices.Sorted(maps.Keys(object)) {
		value, isText := object[name].(string)
		if !isText && object[name] != true || !text.Storable(name+value) {
			c.Failf("in the object action, each value must be true or a text")
		}
		actions = append(actions, policy.Action{Name: name, Value: value})
	}
	return actions
}

// readConditions takes a JSON list, which a form sends as text.
func readConditions(c *call) (conditions []policy.Condition) {
	raw := c.JSON("conditions")
	if raw == nil || raw[0] == '"' {
		raw = []byte(strings.TrimSpace(c.Text("conditions")))
	}
	if len(raw) == 0 {
		return nil
	}
	err := json.Unmarshal(raw, &conditions)
	_, isSyntax := errors.AsType[*json.SyntaxError](err)
	_, isType := errors.AsType[*json.UnmarshalTypeError](err)
	if isSyntax || isType {
		c.Failf("conditions must be a JSON list of [section, key, comparator, value, active]")
	} else if err != nil {
		c.Failf("%v", err)
	}
	return conditions
}

func enablePolicy(c *call) (any, error) { return setPolicyActive(c, true) }

func disablePolicy(c *call) (any, error) { return setPolicyActive(c, false) }

func setPolicyActive(c *call, active bool) (any, error) {
	name, force := c.Text("name"), c.Bool("force", false)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Policies.SetActive(c.ctx, name, active, force)
}

func deletePolicy(c *call) (any, error) {
	name, force := c.Text("name"), c.Bool("force", false)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Policies.Delete(c.ctx, name, force)
}
