package console

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// policyView is the editor of one policy.
type policyView struct {
	policy.Policy
	Names admin.PolicyNames
	// Known are the scope's actions. Others have no field of their own, such as *.
	Known  []actionRow
	Others []string
	// Rows are the conditions, with empty ones behind.
	Rows                  []policy.Condition
	Sections, Comparators []string
	// ClosesAdminScope says that this would be the first policy for administrators.
	ClosesAdminScope, IsForSuperusers bool

	all []policy.Policy
}

type actionRow struct {
	policy.Definition
	Granted bool
	Value   string
}

// Label says in words what the action does.
func (row actionRow) Label() string { return strings.TrimSuffix(row.Description, ".") }

func loadPolicy(v *visit) (view policyView, err error) {
	if view.Names, err = v.cases.Policies.Names(v.ctx); err != nil {
		return view, err
	}
	if view.all, err = v.cases.Policies.List(); err != nil {
		return view, err
	}
	view.Policy = policy.Policy{Scope: cmp.Or(v.Query("scope"), policy.ScopeUser), Priority: 1, Active: true}
	if i := slices.IndexFunc(view.all, func(p policy.Policy) bool { return p.Name == v.Query("name") }); i >= 0 {
		view.Policy = view.all[i]
	} else if v.Query("name") != "" {
		return view, fault.NotFound.New("there is no such policy")
	} else if i := slices.IndexFunc(policyTemplates, func(t policyTemplate) bool { return t.Name == v.Query("template") }); i >= 0 {
		view.Policy, view.IsForSuperusers = policyTemplates[i].start(view.Names), policyTemplates[i].forSuperusers
	}
	view.ClosesAdminScope = view.Scope == policy.ScopeAdmin && !policy.CloseScope(view.all, policy.ScopeAdmin)
	view.addActions()
	view.Rows = slices.Clone(view.Conditions)
	for range spareRows {
		view.Rows = append(view.Rows, policy.Condition{Section: policy.SectionUserInfo, Comparator: "equals", Active: true})
	}
	view.Sections = slices.Sorted(maps.Keys(policy.Sections()))
	view.Comparators = slices.Sorted(maps.Keys(policy.Comparators()))
	return view, nil
}

func (view *policyView) addActions() {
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
}

// Rules returns the rows of set_custom_user_attributes.
func (row actionRow) Rules(f form) []pairRow {
	var rows []pairRow
	for _, grant := range attributes.Grants(row.Value) {
		rows = append(rows, pairRow{Key: grant.Key, Value: strings.Join(grant.Values, " ")})
	}
	return f.pairRows("rule", rows)
}

// readRules keeps the stored text where the rows say the same.
func (row actionRow) readRules(v *visit) string {
	var grants []attributes.Grant
	for _, rule := range v.pairs("rule") {
		grant := attributes.Grant{Key: rule.Key, Values: strings.Fields(rule.Value)}
		// The rule's text has no quoting, so a row must read back as itself.
		if !reflect.DeepEqual(attributes.Grants(attributes.FormatSetRule([]attributes.Grant{grant})), []attributes.Grant{grant}) {
			v.mistake("rule", "Each row needs an attribute and its values, or * for any. No value may start or end with a colon.")
			v.Failf("the rule for the attribute %q has no value, or cannot be written", rule.Key)
		}
		grants = append(grants, grant)
	}
	if reflect.DeepEqual(grants, attributes.Grants(row.Value)) {
		return row.Value
	}
	return attributes.FormatSetRule(grants)
}

// picker has a box for each name that exists, and a field for all else: patterns, exclusions and other names.
type picker struct {
	Name, Legend, Hint string
	Boxes              []box
	Rest               string
}

type box struct {
	Value  string
	Ticked bool
}

// Picker describes a list field.
func (f form) Picker(name, legend, hint string, choices, stored []string) picker {
	p := picker{Name: name, Legend: legend, Hint: hint}
	for _, choice := range choices {
		p.Boxes = append(p.Boxes, box{choice, f.Ticked(name+".picked", choice, slices.Contains(stored, choice))})
	}
	p.Rest = f.In(name, strings.Join(unlisted(stored, choices), ", "))
	return p
}

func unlisted(items, choices []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(choices, item) })
}

// picked returns what a picker says, in the stored order if that has the same entries.
func (v *visit) picked(name string, choices, stored []string) []string {
	rest := unlisted(stored, choices)
	// An entry may hold a comma, so a field that was not touched is not split again.
	if v.Text(name) != strings.Join(rest, ", ") {
		rest = v.List(name)
	}
	entries := slices.Concat(v.Value(name+".picked").Strings(), rest)
	if resolver.List(entries...).Equal(resolver.List(stored...)) {
		return stored
	}
	return entries
}

// Choices returns the boxes of a list field's picker.
func (view policyView) Choices(name string) []string {
	return map[string][]string{
		"realm": view.Names.Realms, "resolver": view.Names.Resolvers, "adminrealm": view.Names.SuperuserRealms, "adminuser": view.Names.LocalAdmins,
		policy.UpdateUserFields: append([]string{resolver.FieldPassword}, view.Names.Changeable...),
	}[name]
}

// Words returns the value of an action that lists some.
func (row actionRow) Words() []string { return text.Words(row.Value) }

// readEdits returns the stored policy with what the form has edited.
func (view policyView) readEdits(v *visit) (wanted policy.Policy, clashes []string) {
	if view.ID == 0 {
		return view.read(v), nil
	}
	stored := view.Policy
	view.Policy, view.Known, view.Others = shownOr(v, stored), nil, nil
	view.ID = stored.ID
	view.addActions()
	return mergePolicy(view.Policy, view.read(v), stored)
}

// read returns the policy as the form has it.
func (view policyView) read(v *visit) policy.Policy {
	p := view.Policy
	if p.ID == 0 {
		p.Name = strings.TrimSpace(v.Text("newname"))
	}
	p.Actions, p.Conditions = view.readActions(v), view.readConditions(v)
	for name, list := range p.Lists() {
		if v.Has(name) {
			*list = v.picked(name, view.Choices(name), *list)
		}
	}
	p.Time = strings.TrimSpace(v.Text("time"))
	p.Description = v.Text("description")
	p.Priority = v.Int("priority", 1, 1, math.MaxInt32)
	p.Active = v.Has("active")
	p.CheckAllResolvers = v.Has("all_resolvers")
	p.UserCaseInsensitive = v.Has("any_case")
	return p
}

func (view policyView) readActions(v *visit) []policy.Action {
	actions := policy.ParseActions(v.Text("others"))
	for _, row := range view.Known {
		value := strings.TrimSpace(v.Text("action." + row.Name))
		switch row.Name {
		case policy.SetAttributes:
			value = row.readRules(v)
		case policy.UpdateUserFields:
			value = strings.Join(v.picked(row.Name, view.Choices(row.Name), row.Words()), " ")
		}
		if value != "" && row.Type == "bool" {
			actions = append(actions, policy.Action{Name: row.Name})
		} else if value != "" {
			actions = append(actions, policy.Action{Name: row.Name, Value: value})
		}
	}
	return actions
}

func (view policyView) readConditions(v *visit) (conditions []policy.Condition) {
	for i := 0; v.Has(fmt.Sprint("key.", i)); i++ {
		cell := func(name string) string { return v.Text(fmt.Sprint(name, ".", i)) }
		if key := strings.TrimSpace(cell("key")); key != "" {
			conditions = append(conditions, policy.Condition{
				Section: cell("section"), Key: key, Comparator: cell("comparator"), Value: cell("value"), Active: cell("on") != "", IfMissing: cell("missing"),
			})
		}
	}
	return conditions
}
