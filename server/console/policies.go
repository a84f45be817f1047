package console

import (
	"cmp"
	"slices"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
)

var policiesPage = page{
	path: "policies", template: "policies.html", section: "policies", forAdmins: true,
	load: func(v *visit) (any, error) {
		all, err := v.cases.Policies.List()
		return policiesView{summariesOf(all), policyTemplates}, err
	},
}

type policiesView struct {
	Summaries []policySummary
	Templates []policyTemplate
}

var policyPage = page{
	path: "policy", template: "policy.html", section: "policies", forAdmins: true,
	load:    func(v *visit) (any, error) { return loadPolicy(v) },
	actions: actions{"save": savePolicy, "delete": deletePolicy},
}

// policyTemplate is a starting point for a new policy.
type policyTemplate struct {
	Label string
	policy.Policy
	// forSuperusers fills the superuser realms in.
	forSuperusers bool
}

var policyTemplates = []policyTemplate{
	{Label: "Helpdesk", forSuperusers: true, Policy: policy.Policy{
		Name: "helpdesk", Scope: policy.ScopeAdmin, Description: "Find users, and get them logged in again",
		Actions: policy.ParseActions("userlist, updateuser, userstate, grouplist, auditlog"),
	}},
	{Label: "Self-service", Policy: policy.Policy{
		Name: "self-service", Scope: policy.ScopeUser, Description: "Users keep their password and phone numbers up to date",
		Actions: policy.ParseActions("userlist, updateuser, password_reset, grouplist, auditlog, updateuser_fields=password mobile phone"),
	}},
	{Label: "Second factor for administrators", forSuperusers: true, Policy: policy.Policy{
		Name: "second-factor", Scope: policy.ScopeWebUI, Description: "The MFA server checks administrators' logins",
		Actions: policy.ParseActions("login_mode=eduMFA"),
	}},
}

// start returns the template's policy for this service.
func (t policyTemplate) start(names admin.PolicyNames) policy.Policy {
	p := t.Policy
	p.Priority, p.Active = 1, true
	switch {
	case !t.forSuperusers:
	case p.Scope == policy.ScopeAdmin:
		p.AdminRealms = names.SuperuserRealms
		p.Realms = slices.DeleteFunc(slices.Clone(names.Realms), func(name string) bool { return slices.Contains(names.SuperuserRealms, name) })
	default:
		p.Realms = names.SuperuserRealms
	}
	return p
}

func savePolicy(v *visit) (outcome, error) {
	view, err := loadPolicy(v)
	if err != nil {
		return outcome{}, err
	}
	wanted, clashes := view.readEdits(v)
	if err := cmp.Or(v.Err(), v.checkClashes(clashes), view.check(v, wanted)); err != nil || v.warns(view.newDoubts(wanted)) {
		return outcome{}, err
	}
	done := told("The policy %s is saved.", wanted.Name)
	if v.Has("keep") {
		name, err := v.cases.Policies.KeepCallerIn(v.ctx)
		if err != nil {
			return outcome{}, err
		}
		done = told("The policy %s is saved, and so is %s, which keeps all rights for you.", wanted.Name, name)
	}
	_, err = v.cases.Policies.Save(v.ctx, wanted.Name, false, func(stored *policy.Policy) error {
		if stored.ID != view.ID {
			return errPolicyTaken
		}
		if stored.ID != 0 && versionOf(stored) != versionOf(view.Policy) {
			return fault.Taken.New("somebody has changed this policy just now; save once more")
		}
		*stored = wanted
		return nil
	})
	return done.at("policies"), err
}

var errPolicyTaken = fault.Taken.New("there is a policy of that name already")

// check finds what would refuse the policy, before another is saved for its sake. The save checks all of it again.
func (view policyView) check(v *visit, wanted policy.Policy) error {
	if view.ID == 0 && slices.ContainsFunc(view.all, func(p policy.Policy) bool { return p.Name == wanted.Name }) {
		v.mistake("newname", sentence(errPolicyTaken.Message))
		return errPolicyTaken
	}
	if err := wanted.Validate(); err != nil && !wanted.IsInert() {
		return fault.Invalid.New("%v", err)
	}
	return nil
}

// newDoubts leaves out those that the stored policy has already.
func (view policyView) newDoubts(wanted policy.Policy) (warnings []warning) {
	var accepted []string
	if view.ID != 0 {
		accepted = view.Names.Doubts(view.Policy)
	}
	for _, doubt := range view.Names.Doubts(wanted) {
		if !slices.Contains(accepted, doubt) {
			warnings = append(warnings, warning{Text: doubt})
		}
	}
	if view.IsForSuperusers && len(view.Names.SuperuserRealms) == 0 && len(slices.Concat(wanted.AdminUsers, wanted.Users, wanted.Realms)) == 0 {
		warnings = append(warnings, warning{Text: "--superuser-realms names no realm, so this policy is for everybody."})
	}
	return warnings
}

func deletePolicy(v *visit) (outcome, error) {
	if err := v.confirmed(); err != nil {
		return outcome{}, err
	}
	_, err := v.cases.Policies.Delete(v.ctx, v.Text("name"), false)
	return told("The policy %s is deleted.", v.Text("name")).at("policies"), err
}
