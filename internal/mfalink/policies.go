package mfalink

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// The link's own policies in eduMFA. No other may have a name with their prefix.
const (
	reservedPrefix = "realmkeep-"
	linkPolicy     = reservedPrefix + "link"
	barredPolicy   = reservedPrefix + "barred"
)

// readingRights are those of the link that its checks need.
var readingRights = []string{"policyread", "resolverread", "configread", "tokenlist"}

func rightsOfLink(admin string) edumfa.Policy {
	actions := strings.Join(readingRights, ", ") + ", policywrite, policydelete, resolverwrite, resolverdelete, userlist, disable, unassign, " +
		"set_custom_user_attributes=:*: *, delete_custom_user_attributes=*"
	return edumfa.Policy{Name: linkPolicy, Scope: policy.ScopeAdmin, Actions: policy.ParseActions(actions), AdminUsers: []string{admin}, Priority: 1, Active: true}
}

// refusalOfBarred names the resolvers, since its condition would otherwise break tokens that have no owner.
func refusalOfBarred(resolvers []string) edumfa.Policy {
	return edumfa.Policy{
		Name: barredPolicy, Scope: "authorization", Actions: policy.ParseActions("authorized=deny_access"), Resolvers: resolvers, Priority: 1, Active: true,
		Conditions: []policy.Condition{{Section: policy.SectionUserInfo, Key: "state", Comparator: "in", Value: "disabled,expired", Active: true}},
	}
}

// sparing keeps a policy from the link's administrator, whom a condition that cannot be evaluated would lock out.
func sparing(admin string, p edumfa.Policy) edumfa.Policy {
	if p.Scope != policy.ScopeAdmin || slices.Contains(p.AdminUsers, "!"+admin) {
		return p
	}
	if len(p.AdminUsers) == 0 {
		p.AdminUsers = []string{"*"}
	}
	p.AdminUsers = append(slices.Clip(p.AdminUsers), "!"+admin)
	return p
}

// translate returns the policy that eduMFA gets for one of ours: itself, or a stand-in.
func translate(p policy.Policy) (edumfa.Policy, error) {
	if strings.HasPrefix(strings.ToLower(p.Name), reservedPrefix) {
		return p, fmt.Errorf("names that start with %s are reserved for the link", reservedPrefix)
	}
	if p.Active && slices.ContainsFunc(p.Actions, func(a policy.Action) bool { return a.Name == "no_detail_on_success" }) {
		return p, errors.New("with no_detail_on_success, eduMFA does not say whether it has checked a second factor")
	}
	misreading := misreadingOf(p)
	if misreading == "" {
		return respelled(p), nil
	}
	concernsEduMFA := func(a policy.Action) bool {
		_, isOurs := policy.Define(p.Scope, a.Name)
		return !isOurs || a.Name == policy.LoginMode
	}
	if i := slices.IndexFunc(p.Actions, concernsEduMFA); i >= 0 && p.Active {
		return p, fmt.Errorf("eduMFA would read it otherwise, since %s; that is fine only without the action %s", misreading, p.Actions[i].Name)
	}
	return standInFor(p), nil
}

// respelled writes in eduMFA's one way what this service takes in several.
func respelled(p policy.Policy) edumfa.Policy {
	p.Actions, p.Conditions = slices.Clone(p.Actions), slices.Clone(p.Conditions)
	for i, action := range p.Actions {
		if action.Name != policy.LoginMode {
			continue
		}
		p.Actions[i].Value = strings.ToLower(action.Value)
		if strings.EqualFold(action.Value, policy.LoginMFA) || strings.EqualFold(action.Value, "privacyIDEA") {
			p.Actions[i].Value = policy.LoginMFA
		}
	}
	for i := range p.Conditions {
		p.Conditions[i].IfMissing = ""
	}
	return p
}

// fieldsOf returns a policy's fields by name, in a form that is the same wherever eduMFA's reading is.
func fieldsOf(p edumfa.Policy) map[string]string {
	fields := map[string]string{
		"scope": p.Scope, "time": strings.TrimSpace(p.Time), "priority": strconv.Itoa(p.Priority), "active": strconv.FormatBool(p.Active),
		"check_all_resolvers": strconv.FormatBool(p.CheckAllResolvers), "conditions": fmt.Sprintf("%#v", append([]policy.Condition{}, p.Conditions...)),
	}
	for name, list := range p.Lists() {
		fields[name] = strings.Join(slices.Sorted(slices.Values(text.List(strings.Join(*list, ",")))), ",")
	}
	var actions []string
	for _, action := range p.Actions {
		switch {
		case action.Name == policy.SetAttributes:
			action.Value = attributes.FormatSetRule(attributes.Grants(attributes.FromEduMFA(action.Value)))
		case action.Value == "true":
			action.Value = ""
		}
		actions = append(actions, action.String())
	}
	fields["action"] = strings.Join(slices.Sorted(slices.Values(actions)), ",")
	return fields
}
