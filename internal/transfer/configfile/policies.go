package configfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/policy"
)

// policyKeys are those besides the lists. pinode is privacyIDEA's name for edumfanode.
var policyKeys = []string{
	"name", "scope", "action", "active", "priority", "description", "time", "conditions",
	"check_all_resolvers", "user_case_insensitive", "pinode", "id",
}

// tokenScopes are the MFA server's. Any other that has no effect here may be a typo.
var tokenScopes = []string{"authentication", "authorization", "enrollment", "register", "audit", "gettoken", "token", "container"}

func (r *reader) readPolicies(nodes []*document.Node) {
	lines := map[string]int{}
	for i, n := range nodes {
		r.subject = fmt.Sprintf("policy number %d", i+1)
		before := len(r.mistakes)
		if r.members(n); n.Get("name").IsEmpty() {
			r.failf(n.Place, "name is required")
			continue
		}
		p := r.readPolicy(n)
		if line, repeated := lines[p.Name]; repeated {
			r.failf(p.Place, "line %d has the same name", line)
		}
		if lines[p.Name] = p.Line; len(r.mistakes) == before && r.admit(p, n) {
			r.Policies = append(r.Policies, p)
		}
	}
}

func (r *reader) readPolicy(n *document.Node) Policy {
	p := policy.Policy{Name: r.text(n.Get("name"))}
	r.subject = fmt.Sprintf("policy %.255q", p.Name)
	p.Scope, p.Actions = strings.TrimSpace(r.text(n.Get("scope"))), r.actions(n.Get("action"))
	if !r.own {
		r.adaptActions(p.Actions)
		p.Actions = sortedActions(p.Actions)
	}
	p.Active, p.Priority = r.bool(n.Get("active"), true), r.priority(n.Get("priority"), 1)
	p.Time, p.Description = strings.TrimSpace(r.text(r.limit(n, "time"))), r.text(n.Get("description"))
	p.CheckAllResolvers, p.UserCaseInsensitive = r.bool(n.Get("check_all_resolvers"), false), r.bool(n.Get("user_case_insensitive"), false)
	for key, list := range p.Lists() {
		*list = r.texts(r.limit(n, key))
	}
	p.Nodes = append(p.Nodes, r.texts(r.limit(n, "pinode"))...)
	for _, item := range r.items(r.limit(n, "conditions")) {
		p.Conditions = append(p.Conditions, r.condition(item))
	}
	return Policy{n.Get("name").Place, p}
}

// limit returns a field that narrows a policy. A key with nothing behind it is a slip, and would match all.
func (r *reader) limit(n *document.Node, key string) *document.Node {
	field := n.Get(key)
	if field != nil && field.Kind == document.Null && field.Text == "" {
		r.failf(field.Place, "%s has no value; leave it out if it is meant to match all", label(field))
	}
	return field
}

// actions reads a map of names to true or a value, a list of name=value, or comma-separated text.
func (r *reader) actions(n *document.Node) (actions []policy.Action) {
	switch {
	case n.IsEmpty():
	case n.Kind == document.List:
		for _, item := range r.texts(n) {
			actions = append(actions, policy.ParseAction(item))
		}
	case n.Kind != document.Map:
		actions = policy.ParseActions(r.text(n))
	default:
		for _, member := range n.Items {
			action := policy.Action{Name: strings.TrimSpace(r.text(&document.Node{Place: member.Place, Kind: document.Text, Text: member.Key}))}
			switch {
			case member.Kind == document.Null:
				r.failf(member.Place, "the action %s needs true or a value", label(member))
			case member.Kind != document.Bool:
				action.Value = strings.TrimSpace(r.text(member))
			case !r.bool(member, false):
				r.failf(member.Place, "the action %s is false; leave it out to withhold it", label(member))
			}
			actions = append(actions, action)
		}
	}
	return sortedActions(actions)
}

// sortedActions returns actions in the order of their names, which changes nothing about their effect.
func sortedActions(actions []policy.Action) []policy.Action {
	return slices.SortedStableFunc(slices.Values(actions), func(a, b policy.Action) int { return cmp.Compare(a.Name, b.Name) })
}

func (r *reader) condition(n *document.Node) policy.Condition {
	if n.Kind != document.List || len(n.Items) < 5 || len(n.Items) > 6 {
		r.failf(n.Place, "a condition is a list: [section, key, comparator, value, active]")
		return policy.Condition{}
	}
	parts := append(slices.Clone(n.Items), nil)
	return policy.Condition{
		Section: r.text(parts[0]), Key: r.text(parts[1]), Comparator: r.text(parts[2]), Value: r.text(parts[3]),
		Active: r.bool(parts[4], true), IfMissing: r.text(parts[5]),
	}
}

// admit reports whether a policy is imported. One that has an effect is never left out or stripped of a
// limit, since either could widen access: it comes whole, or it stops the import.
func (r *reader) admit(p Policy, n *document.Node) bool {
	hasEffect := policy.Definitions(p.Scope) != nil
	bare := policy.Policy{Name: p.Name, Scope: p.Scope, Actions: p.Actions, Priority: p.Priority}
	if err := bare.Validate(); err != nil {
		if r.own || !slices.Contains(tokenScopes, p.Scope) {
			r.failf(p.Place, "%v", err)
		} else {
			r.Notes.Leavef("%s: its scope does nothing here, and it cannot be stored: %v", r.subject, err)
		}
		return false
	}
	known := slices.AppendSeq(slices.Clone(policyKeys), maps.Keys(p.Lists()))
	if r.own || p.IsInert() {
		r.ignoreUnknown(n, known...)
	} else {
		for _, member := range r.unknown(n, known...) {
			r.failf(member.Place, "%s is not known, and ignoring it could widen access; remove it, or the policy", label(member))
		}
	}
	if !hasEffect {
		if !slices.Contains(tokenScopes, p.Scope) {
			r.warnf("the scope %.100q does nothing here; those that do are admin, user and webui", p.Scope)
		}
		return true
	}
	switch err := p.Validate(); {
	case err == nil:
		if !r.own {
			r.comparePolicy(p)
		}
	case p.IsInert():
		r.warnf("it cannot be evaluated (%v), but none of its actions does anything here; it is kept, and while it is active it closes the scope %s", err, p.Scope)
	case !p.Active:
		r.warnf("it cannot be evaluated (%v); it is kept, and cannot be enabled until that is mended", err)
	default:
		r.failf(p.Place, "it cannot be evaluated: %v; rewrite that limit, or take out the actions that count here", err)
	}
	return true
}
