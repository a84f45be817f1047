package console

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
)

// spareConditions is how many empty rows the form has.
const spareConditions = 2

var policiesPage = page{
	path: "policies", template: "policies.html", section: "policies", forAdmins: true,
	load: func(v *visit) (any, error) { return v.cases.Policies.List() },
}

var policyPage = page{
	path: "policy", template: "policy.html", section: "policies", forAdmins: true,
	load: func(v *visit) (any, error) { return loadPolicy(v) },
	actions: actions{"save": savePolicy, "delete": func(v *visit) (string, error) {
		if err := v.confirmed(); err != nil {
			return "", err
		}
		_, err := v.cases.Policies.Delete(v.ctx, v.Text("name"), false)
		return "policies", err
	}},
}

type policyView struct {
	policy.Policy
	Known []actionRow
	// Others are the actions that have no field of their own, such as *.
	Others                []string
	Rows                  []policy.Condition
	Sections, Comparators []string
}

type actionRow struct {
	policy.Definition
	Granted bool
	Value   string
}

func loadPolicy(v *visit) (policyView, error) {
	all, err := v.cases.Policies.List()
	if err != nil {
		return policyView{}, err
	}
	view := policyView{Policy: policy.Policy{Scope: cmp.Or(v.Query("scope"), policy.ScopeUser), Priority: 1, Active: true}}
	if i := slices.IndexFunc(all, func(p policy.Policy) bool { return p.Name == v.Query("name") }); i >= 0 {
		view.Policy = all[i]
	} else if v.Query("name") != "" {
		return view, fault.NotFound.New("there is no such policy")
	}
	for _, definition := range policy.Definitions(view.Scope) {
		view.Known = append(view.Known, actionRow{Definition: definition})
	}
	for _, action := range view.Actions {
		if i := slices.IndexFunc(view.Known, func(row actionRow) bool { return row.Name == action.Name && !row.Granted }); i >= 0 {
			view.Known[i].Granted, view.Known[i].Value = true, action.Value
		} else {
			view.Others = append(view.Others, strings.ReplaceAll(action.String(), ",", `\,`))
		}
	}
	view.Rows = slices.Clone(view.Conditions)
	for range spareConditions {
		view.Rows = append(view.Rows, policy.Condition{Section: policy.SectionUserInfo, Comparator: "equals", Active: true})
	}
	view.Sections = slices.Sorted(maps.Keys(policy.Sections()))
	view.Comparators = slices.Sorted(maps.Keys(policy.Comparators()))
	return view, nil
}

func savePolicy(v *visit) (string, error) {
	view, err := loadPolicy(v)
	if err != nil {
		return "", err
	}
	_, err = v.cases.Policies.Save(v.ctx, cmp.Or(view.Name, strings.TrimSpace(v.Text("newname"))), false, func(p *policy.Policy) error {
		if p.ID != view.ID {
			return fault.Taken.New("there is a policy of that name already")
		}
		view.readInto(v, p)
		return v.Err()
	})
	return "policies", err
}

func (view policyView) readInto(v *visit, p *policy.Policy) {
	p.Scope, p.Actions, p.Conditions = view.Scope, policy.ParseActions(v.Text("others")), nil
	for _, row := range view.Known {
		if value := strings.TrimSpace(v.Text("action." + row.Name)); value != "" && row.Type == "bool" {
			p.Actions = append(p.Actions, policy.Action{Name: row.Name})
		} else if value != "" {
			p.Actions = append(p.Actions, policy.Action{Name: row.Name, Value: value})
		}
	}
	for name, list := range p.Lists() {
		// An entry may hold a comma, so a list that was not touched is not split again.
		if v.Has(name) && v.Text(name) != strings.Join(*list, ", ") {
			*list = v.List(name)
		}
	}
	for i := range view.Rows {
		cell := func(name string) string { return v.Text(fmt.Sprint(name, ".", i)) }
		if key := strings.TrimSpace(cell("key")); key != "" {
			p.Conditions = append(p.Conditions, policy.Condition{
				Section: cell("section"), Key: key, Comparator: cell("comparator"), Value: cell("value"), Active: cell("on") != "", IfMissing: cell("missing"),
			})
		}
	}
	p.Time = strings.TrimSpace(v.Text("time"))
	p.Description = v.Text("description")
	p.Priority = v.Int("priority", 1, 1, math.MaxInt32)
	p.Active = v.Has("active")
	p.CheckAllResolvers = v.Has("all_resolvers")
	p.UserCaseInsensitive = v.Has("any_case")
}

type whyView struct {
	Actions []string
	Answer  *admin.Answer
}

// whyPage asks about a person: an administrator if one is named, and else the user themself.
var whyPage = page{path: "why", template: "why.html", section: "policies", forAdmins: true, load: func(v *visit) (any, error) {
	var view whyView
	for _, definition := range slices.Concat(policy.Definitions(policy.ScopeAdmin), policy.Definitions(policy.ScopeUser)) {
		view.Actions = append(view.Actions, definition.Name)
	}
	slices.Sort(view.Actions)
	view.Actions = slices.Compact(view.Actions)
	question := access.Hypothesis{
		Scope: policy.ScopeUser, Action: v.Text("action"), AdminUser: v.Text("admin"), User: v.Text("user"), Key: v.Text("key"), Value: v.Text("value"),
	}
	if question.AdminUser != "" {
		question.Scope = policy.ScopeAdmin
	}
	if question.Action == "" {
		_, err := v.cases.Policies.List()
		return view, err
	}
	answer, err := v.cases.Policies.Explain(v.ctx, question)
	view.Answer = &answer
	return view, err
}}
