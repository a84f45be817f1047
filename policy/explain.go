package policy

import (
	"errors"
	"slices"
)

// Explanation says why a request is decided as it is.
type Explanation struct {
	Decision
	// Reason is one sentence for people.
	Reason string
	// Misses are the other policies and lines with the request's action.
	Misses []Miss
}

// Miss is a policy or line that did not match, and the first field that kept it from matching.
type Miss struct {
	Source, Field string
}

// Explain decides the request and looks at the rules that played no part.
func (e *Engine) Explain(request Request) (Explanation, error) {
	decision, err := e.Decide(request)
	refusal, refused := errors.AsType[*ConditionError](err)
	if err != nil && !refused {
		return Explanation{}, err
	}
	explanation := Explanation{Decision: decision}
	switch rule := decision.Decisive(); {
	case refused:
		explanation.Reason = refusal.Error()
	case rule == nil:
		explanation.Reason = "no policy grants " + request.Action + " here"
	case rule.Deny:
		explanation.Reason = "denied by " + rule.Source
	case rule.Source == "":
		explanation.Reason = "the scope " + request.Scope + " has no active policy, so it is open"
	default:
		explanation.Reason = "granted by " + rule.Source
	}
	explanation.Misses = e.misses(&request)
	return explanation, nil
}

// misses reports, for a policy with several rules, the one that came closest.
func (e *Engine) misses(request *Request) []Miss {
	var misses []Miss
	closeness := func(field string) int { return slices.Index([]string{"key", "value", ""}, field) }
	for _, rule := range e.index.byAction[scopedAction{request.Scope, request.Action}] {
		miss := Miss{rule.Source, e.firstMismatch(rule, request)}
		if last := len(misses) - 1; last < 0 || misses[last].Source != miss.Source {
			misses = append(misses, miss)
		} else if closeness(miss.Field) > closeness(misses[last].Field) {
			misses[last] = miss
		}
	}
	return slices.DeleteFunc(misses, func(m Miss) bool { return m.Field == "" })
}

// firstMismatch retraces the model's matcher to name the term that failed. It decides nothing.
func (e *Engine) firstMismatch(rule *Rule, request *Request) string {
	if linked, _ := e.roles.holds(request.caller(), rule.subject); rule.subject != "*" && !linked {
		return "subject"
	}
	if !rule.realms.covers(request.Realm, rule.Deny) {
		return "realm"
	}
	if rule.policy != nil {
		if field, _ := rule.policy.mismatch(request, e.roles); field != "" {
			return field
		}
	}
	switch {
	case !rule.keys.covers(request.Key, rule.Deny), e.isGuarded(request) && !rule.Deny && !rule.keys.names(request.Key):
		return "key"
	case !rule.values.covers(request.Value, rule.Deny):
		return "value"
	}
	return ""
}
