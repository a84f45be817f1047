package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

type whyView struct {
	// Deeds are the actions that can be asked about, in words by name.
	Deeds map[string]string
	// Verdict is a sentence, and "" before a question.
	Verdict string
	policy.Explanation
	// Misses are sentences too.
	Misses []phrase
}

var whyPage = page{path: "why", template: "why.html", section: "policies", forAdmins: true, load: loadWhy}

// loadWhy asks about a person: an administrator if one is named, and else the user themself.
func loadWhy(v *visit) (_ any, err error) {
	view := whyView{Deeds: maps.Clone(deedWords)}
	delete(view.Deeds, "*")
	delete(view.Deeds, policy.UpdateUserFields)
	field := func(name string) string { return strings.TrimSpace(v.Text(name)) }
	question := access.Hypothesis{
		Action: field("action"), AdminUser: field("admin"), User: field("user"), Field: field("field"), Key: field("key"), Value: field("value"),
	}
	if question.Action == "" {
		return view, nil
	}
	view.Explanation, err = v.cases.Policies.Why(v.ctx, question)
	if err != nil && !fault.Is(err, fault.Forbidden) { // The question stays, so that it can be mended.
		v.Problem = edge.Failed(v.w, v.r, access.Translate(err, true))
		return view, nil
	}
	view.Verdict = verdictOn(question, view.Allowed)
	for _, miss := range view.Explanation.Misses {
		view.Misses = append(view.Misses, phrase{Text: miss.Source + " " + cmp.Or(missWords[miss.Field], "does not match") + ".", Link: v.policyLink(miss.Source)})
	}
	return view, err
}

func verdictOn(question access.Hypothesis, isAllowed bool) string {
	who, scope := question.AdminUser, policy.ScopeAdmin
	if who == "" {
		who, scope = cmp.Or(question.User, "A user"), policy.ScopeUser
	}
	what := deedInWords(scope, question.Action)
	switch {
	case question.Action == policy.UpdateUser && question.Field != "":
		what = "change the " + question.Field
	case question.Action == policy.SetAttributes && question.Key != "":
		what = strings.TrimSuffix("set "+question.Key+" to "+question.Value, " to ")
	case question.Action == policy.DeleteAttributes && question.Key != "":
		what = "delete " + question.Key
	}
	if scope == policy.ScopeAdmin && question.User != "" {
		what += " for " + question.User
	}
	if isAllowed {
		return "Yes, " + who + " may " + what + "."
	}
	return "No, " + who + " may not " + what + "."
}

// Because words the reason.
func (view whyView) Because() string {
	if rest, found := strings.CutPrefix(view.Reason, "granted by "); found {
		return sentence("It is granted by " + rest)
	}
	if rest, found := strings.CutPrefix(view.Reason, "denied by "); found {
		return sentence("It is denied by " + rest)
	}
	return sentence(strings.Replace(view.Reason, "is not yours to change", "is not theirs to change", 1))
}

// missWords say, by the field that does not match, why a policy played no part.
var missWords = map[string]string{
	"subject": "is for somebody else", "adminuser": "is for other administrators", "adminrealm": "is for administrators of another realm",
	"realm": "is for another realm", "resolver": "is for another resolver", "user": "is for other users", "client": "is for other clients",
	"time": "is for other times", "edumfanode": "is for other nodes", "conditions": "has a condition that does not hold",
	"key": "does not name this attribute", "value": "does not allow this value",
}

// policyLink is "" for a line of the rule file.
func (v *visit) policyLink(name string) string {
	all, _ := v.cases.Policies.List() // Without them there is nothing to link to.
	if !slices.ContainsFunc(all, func(p policy.Policy) bool { return p.Name == name }) {
		return ""
	}
	return v.Link("policy", "name", name)
}
