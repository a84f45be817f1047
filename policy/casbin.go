package policy

import (
	"strconv"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"

	"github.com/realmkeep/realmkeep/policies"
)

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
	roles   *roleLinks
	request *Request
	matched []*Rule

	// A policy's rules stand together, so the last verdict saves all repeats.
	verdicts []verdict
}

func (e *evaluation) rule(id any) *Rule {
	i, _ := strconv.Atoi(id.(string))
	return e.rules[i]
}

func (e *evaluation) applies(rule *Rule) (bool, error) {
	if rule.policy == nil {
		return true, nil
	}
	if last := len(e.verdicts) - 1; last >= 0 && e.verdicts[last].policy == rule.policy {
		return e.verdicts[last].applies, nil
	}
	field, err := rule.policy.mismatch(e.request, e.roles)
	e.verdicts = append(e.verdicts, verdict{rule.policy, field == ""})
	return field == "", err
}
