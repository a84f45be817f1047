package policy

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
)

// compiled is a stored policy's fields, ready to be matched, and the Casbin rules that it stands for.
type compiled struct {
	Policy
	realms, resolvers, users, adminRealms, adminUsers, nodes list
	clients                                                  clientList
	times                                                    []timeRange
	tests                                                    []conditionTest
	rules                                                    []*Rule
	// onlyUsers are the only names, folded, that users can match, or nil if they cannot be listed.
	onlyUsers []string
}

func compilePolicy(p Policy) (*compiled, error) {
	c := &compiled{Policy: p}
	var err error
	for _, field := range []struct {
		name       string
		items      []string
		ignoreCase bool
		target     *list
	}{
		{"realm", p.Realms, true, &c.realms},
		{"resolver", p.Resolvers, false, &c.resolvers},
		{"user", p.Users, p.UserCaseInsensitive, &c.users},
		{"adminrealm", p.AdminRealms, true, &c.adminRealms},
		{"adminuser", p.AdminUsers, p.UserCaseInsensitive, &c.adminUsers},
		{"edumfanode", p.Nodes, false, &c.nodes},
	} {
		if *field.target, err = parseList(field.items, field.ignoreCase); err != nil {
			return nil, fmt.Errorf("%s: %w", field.name, err)
		}
	}
	c.onlyUsers = c.users.literals()
	if c.clients, err = parseClients(p.Clients); err != nil {
		return nil, err
	}
	if c.times, err = parseTimeRanges(p.Time); err != nil {
		return nil, fmt.Errorf("time: %w", err)
	}
	for i, condition := range p.Conditions {
		if !condition.Active {
			continue
		}
		t, err := compileCondition(condition)
		if err != nil {
			return nil, fmt.Errorf("condition %d: %w", i+1, err)
		}
		c.tests = append(c.tests, t)
	}
	return c, c.compileActions()
}

// compileActions expands *, patterns and exclusions, so that each rule is for one action.
func (c *compiled) compileActions() error {
	var patterns, exclusions []string
	for _, action := range c.Actions {
		if name, excluded := cutExclusion(action.Name); excluded {
			exclusions = append(exclusions, name)
		} else if _, err := wholeMatch(name, false); action.Value == "" && (err == nil || name == "*") {
			patterns = append(patterns, name)
		}
	}
	granted, _ := parseList(patterns, false)
	excluded, err := parseList(exclusions, false)
	if err != nil {
		return fmt.Errorf("action: %w", err)
	}
	for _, definition := range definitions[c.Scope] {
		if !excluded.isEmpty() && excluded.matches(definition.Name) {
			continue
		}
		named := false
		for _, action := range c.Actions {
			if action.Name == definition.Name {
				named = true
				if err := c.addNamed(definition, action.Value); err != nil {
					return fmt.Errorf("action %s: %w", action.Name, err)
				}
			}
		}
		if !named && definition.kind == permission && !granted.isEmpty() && granted.matches(definition.Name) {
			c.add(definition.Name, "", anything, anything)
		}
	}
	if len(c.rules) == 0 {
		c.add(noAction, "", anything, anything)
	}
	return nil
}

func (c *compiled) addNamed(definition Definition, value string) error {
	value, err := definition.normalize(value)
	if err != nil && definition.ifUnreadable == "" {
		return err
	}
	if err != nil {
		value = definition.ifUnreadable
	}
	switch definition.Name {
	case SetAttributes:
		for _, grant := range attributes.Grants(value) {
			c.add(SetAttributes, value, literally(grant.Key), literally(grant.Values...))
		}
	case DeleteAttributes:
		c.add(DeleteAttributes, value, literally(strings.Fields(value)...), anything)
	default:
		c.add(definition.Name, value, anything, anything)
	}
	return nil
}

func (c *compiled) add(action, value string, keys, values patterns) {
	c.rules = append(c.rules, &Rule{
		Source: c.Name, Action: Action{action, value},
		scope: c.Scope, subject: "*", realms: anything, keys: keys, values: values, policy: c,
	})
}

// IsInert reports whether none of the policy's actions allows or restricts anything, so that all it does is
// close its scope. Compile takes such a policy even if its other fields cannot be evaluated.
func (p Policy) IsInert() bool { return p.hasOnly(UserPageSize, AuditPageSize) }

// wasInert is IsInert by the actions of format 1, which stored such policies without looking at them.
func (p Policy) wasInert() bool {
	return p.hasOnly(UserPageSize, AuditPageSize, AuditLogAge, HideAuditColumns, UserState, PasswordReset, PasswordResetSecondFactor)
}

// hasOnly reports whether no action has an effect but these.
func (p Policy) hasOnly(actions ...string) bool {
	bare := &compiled{Policy: Policy{Scope: p.Scope, Actions: p.Actions}}
	isOther := func(r *Rule) bool { return r.Action.Name != noAction && !slices.Contains(actions, r.Action.Name) }
	return bare.compileActions() == nil && !slices.ContainsFunc(bare.rules, isOther)
}

// checkValues is stricter than compiling, which also has to take what is stored.
func (p Policy) checkValues() error {
	for _, action := range p.Actions {
		definition, known := Define(p.Scope, action.Name)
		if !known {
			continue
		}
		_, err := definition.normalize(action.Value)
		if err == nil && action.Name == SetAttributes {
			_, err = attributes.ParseSetRule(action.Value)
		}
		if err != nil {
			return fmt.Errorf("action %s: %w", action.Name, err)
		}
	}
	return nil
}

// mismatch names the first field that keeps the policy from applying, or returns "".
func (c *compiled) mismatch(request *Request, roles *roleLinks) (field string, err error) {
	// Memberships are read only when a list asks for one.
	admin := linkReader{roles: roles, person: request.admin()}
	user := linkReader{roles: roles, person: request.user()}
	field = c.mismatchedField(request, admin.has, user.has)
	if err := errors.Join(admin.err, user.err); field != "" || err != nil {
		return field, err
	}
	for _, t := range c.tests {
		if holds, err := t.holds(c.Name, request); !holds || err != nil {
			return "conditions", err
		}
	}
	return "", nil
}

func (c *compiled) mismatchedField(request *Request, adminHas, userHas func(link string) bool) string {
	isAdmin := c.Scope == ScopeAdmin
	switch {
	case isAdmin && !c.adminRealms.matches(request.AdminRealm):
		return "adminrealm"
	case isAdmin && !c.adminUsers.matchesPerson(request.AdminUser, adminHas):
		return "adminuser"
	case !c.realms.matchesTarget(request.Realm):
		return "realm"
	case !c.matchesResolver(request):
		return "resolver"
	case !c.matchesUser(request.User, userHas):
		return "user"
	case !request.AnyClient && !c.clients.matches(request.Client):
		return "client"
	case len(c.times) > 0 && !slices.ContainsFunc(c.times, func(r timeRange) bool { return r.holds(request.Time) }):
		return "time"
	case !c.nodes.matches(request.Node):
		return "edumfanode"
	}
	return ""
}

func (c *compiled) matchesResolver(request *Request) bool {
	if c.resolvers.matchesTarget(request.Resolver) {
		return true
	}
	return c.CheckAllResolvers && slices.ContainsFunc(request.RealmResolvers, c.resolvers.matches)
}

func (c *compiled) matchesUser(name string, has func(link string) bool) bool {
	if name == "" {
		return c.users.matchesTarget(name)
	}
	return c.users.matchesPerson(name, has)
}
