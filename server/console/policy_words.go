package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/policy"
)

// policySummary says who may do what.
type policySummary struct {
	policy.Policy
	Who  string
	What []string
	// Limits are the clients, times and conditions.
	Limits []string
}

func summariesOf(policies []policy.Policy) (summaries []policySummary) {
	for _, p := range policies {
		summary := policySummary{Policy: p, Who: whoOf(p), Limits: limitsOf(p)}
		for _, action := range p.Actions {
			summary.What = append(summary.What, actionInWords(p.Scope, action))
		}
		summaries = append(summaries, summary)
	}
	slices.SortStableFunc(summaries, func(a, b policySummary) int { return cmp.Compare(a.Scope, b.Scope) })
	return summaries
}

// listed words a list field, as in " in the realms a, b but not c". It is "" for an empty one.
func listed(lead string, entries []string) string {
	var in, out []string
	for _, entry := range entries {
		if strings.HasPrefix(entry, "!") || strings.HasPrefix(entry, "-") {
			out = append(out, entry[1:])
		} else {
			in = append(in, entry)
		}
	}
	words := " " + lead + " " + cmp.Or(strings.Join(in, ", "), "(none)")
	if len(entries) == 0 || slices.Contains(in, "*") {
		words = ""
	}
	if out != nil {
		words += " but not " + strings.Join(out, ", ")
	}
	return words
}

func whoOf(p policy.Policy) string {
	users := listed("named", p.Users) + listed("in", p.Realms) + listed("from", p.Resolvers)
	switch p.Scope {
	case policy.ScopeAdmin:
		admins := cmp.Or(listed("named", p.AdminUsers)+listed("of", p.AdminRealms), ", all of them,")
		if users == "" {
			return "Administrators" + admins + " may"
		}
		return "Administrators" + admins + " may, for users" + users
	case policy.ScopeUser:
		return "Users" + cmp.Or(users, ", all of them,") + " may"
	case policy.ScopeWebUI:
		return "For the logins of users" + users
	}
	return "In the MFA server's scope " + p.Scope + ", for users" + users
}

func limitsOf(p policy.Policy) (limits []string) {
	for _, limit := range []string{listed("from the clients", p.Clients), listed("on the nodes", p.Nodes)} {
		if limit != "" {
			limits = append(limits, strings.TrimSpace(limit))
		}
	}
	if p.Time != "" {
		limits = append(limits, "at "+p.Time)
	}
	for _, condition := range p.Conditions {
		if condition.Active {
			limits = append(limits, fmt.Sprintf("if %s %s “%s”", condition.Key, condition.Comparator, condition.Value))
		}
	}
	return limits
}

// deedWords say what an action allows, after "may".
var deedWords = map[string]string{
	"*": "do everything", policy.UserList: "see users", policy.AddUser: "create users", policy.UpdateUser: "edit users and reset passwords",
	policy.UserState: "disable and enable accounts", policy.DeleteUser: "delete users", policy.APIToken: "make API tokens",
	policy.GroupList: "see groups", policy.GroupWrite: "change groups", policy.SSHKeys: "manage SSH keys", policy.UserRoles: "give roles",
	policy.PolicyRead: "read policies", policy.PolicyWrite: "change policies", policy.PolicyDelete: "delete policies",
	policy.ResolverRead: "read resolvers", policy.ResolverWrite: "change resolvers and realms", policy.ResolverDelete: "delete resolvers and realms",
	policy.AuditLog: "read the audit log", policy.AuditLogDownload: "download the audit log", policy.PasswordReset: "reset a forgotten password",
	policy.SetAttributes: "set attributes", policy.DeleteAttributes: "delete attributes", policy.UpdateUserFields: "change the fields",
}

// ownDeedWords differ for users, who act on themselves.
var ownDeedWords = map[string]string{
	policy.UserList: "see their details", policy.UpdateUser: "edit their account", policy.GroupList: "see their groups", policy.AuditLog: "see their activity",
}

func deedInWords(scope, action string) string {
	if own := ownDeedWords[action]; own != "" && scope == policy.ScopeUser {
		return own
	}
	return cmp.Or(deedWords[action], action)
}

func actionInWords(scope string, action policy.Action) string {
	switch {
	case policy.Definitions(scope) == nil || deedWords[action.Name] == "":
		return action.String()
	case action.Name == policy.SetAttributes:
		var grants []string
		for _, grant := range attributes.Grants(action.Value) {
			grants = append(grants, anyOr(grant.Key, "any attribute")+" to "+anyOr(strings.Join(grant.Values, " or "), "anything"))
		}
		return "set " + strings.Join(grants, ", ")
	case action.Name == policy.DeleteAttributes:
		return "delete " + anyOr(action.Value, "any attribute")
	}
	return strings.TrimSpace(deedInWords(scope, action.Name) + " " + action.Value)
}

func anyOr(word, anyWords string) string {
	if word == attributes.Wildcard {
		return anyWords
	}
	return word
}
