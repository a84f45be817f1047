package policy

import (
	"strconv"
	"sync"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/rbac"
	rolemanager "github.com/casbin/casbin/v2/rbac/default-role-manager"

	"github.com/realmkeep/realmkeep/policies"
)

// maxRoleDepth is how deep roles may nest.
const maxRoleDepth = 10

// newEnforcer loads rules into the model of policies/model.conf, which says what the functions are for.
func newEnforcer(rules []*Rule, roles *roleLinks) (*casbin.Enforcer, error) {
	m, err := model.NewModelFromString(policies.Model)
	if err != nil {
		return nil, err
	}
	enforcer, err := casbin.NewEnforcer(m)
	if err != nil {
		return nil, err
	}
	m["g"]["g"].RM = roles
	for _, rule := range rules {
		if err := m.AddPolicy("p", "p", rule.row()); err != nil {
			return nil, err
		}
	}
	// The model fixes the arguments' types, and Casbin turns a panic into an error.
	enforcer.AddFunction("covers", func(args ...any) (any, error) {
		return patterns(args[1].(string)).covers(args[0].(string), args[2] == "deny"), nil
	})
	enforcer.AddFunction("names", func(args ...any) (any, error) {
		return patterns(args[1].(string)).names(args[0].(string)), nil
	})
	enforcer.AddFunction("applies", func(args ...any) (any, error) {
		run := args[0].(*evaluation)
		return run.applies(run.rule(args[1]))
	})
	enforcer.AddFunction("matched", func(args ...any) (any, error) {
		run := args[0].(*evaluation)
		run.matched = append(run.matched, run.rule(args[1]))
		return true, nil
	})
	return enforcer, nil
}

// evaluation is the matcher's r.ctx.
type evaluation struct {
	rules   []*Rule
	request *Request
	matched []*Rule

	// A policy's rules stand together, so remembering the last verdict saves all repeats.
	lastPolicy  *compiled
	lastApplies bool
}

func (e *evaluation) rule(id any) *Rule {
	i, _ := strconv.Atoi(id.(string))
	return e.rules[i]
}

func (e *evaluation) applies(rule *Rule) (bool, error) {
	if rule.policy == nil {
		return true, nil
	}
	if rule.policy != e.lastPolicy {
		field, err := rule.policy.mismatch(e.request)
		if err != nil {
			return false, err
		}
		e.lastPolicy, e.lastApplies = rule.policy, field == ""
	}
	return e.lastApplies, nil
}

// roleLinks is the g of all enforcers of an engine.
type roleLinks struct {
	rbac.RoleManager
	// Casbin's role manager writes while it reads. Each enforcer remembers its answers, so the lock is rare.
	mu    sync.Mutex
	named map[string]bool
}

func newRoleLinks(file RuleFile) (*roleLinks, error) {
	links := &roleLinks{RoleManager: rolemanager.NewRoleManagerImpl(maxRoleDepth), named: map[string]bool{}}
	for _, link := range file.links {
		links.named[link[0]] = true
		if err := links.AddLink(link[0], link[1]); err != nil {
			return nil, err
		}
	}
	for _, rule := range file.rules {
		links.named[rule.subject] = true
	}
	return links, nil
}

// subjectOf is "" for all whom no rule names, since Casbin remembers every subject that it has seen.
func (l *roleLinks) subjectOf(request *Request) string {
	if len(l.named) == 0 {
		return ""
	}
	if subject := request.subject(); l.named[subject] && !isRole(subject) {
		return subject
	}
	return ""
}

func (l *roleLinks) HasLink(subject, role string, domain ...string) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.RoleManager.HasLink(subject, role, domain...)
}
