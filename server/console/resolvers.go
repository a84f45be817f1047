package console

import (
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/rekey"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

var resolversPage = page{path: "resolvers", template: "resolvers.html", section: "resolvers", forAdmins: true, load: loadResolvers}

var resolverPage = page{
	path: "resolver", template: "resolver.html", section: "resolvers", forAdmins: true,
	load:    func(v *visit) (any, error) { return loadResolver(v) },
	actions: actions{"save": saveResolver, "delete": deleteResolver},
}

type resolversView struct {
	Resolvers []admin.ResolverView
	Presets   []preset
}

type preset struct {
	resolver.Preset
	resolverType string
}

func loadResolvers(v *visit) (any, error) {
	stored, err := v.cases.Resolvers.List()
	return resolversView{Resolvers: stored, Presets: presetsOf(v.cases.Resolvers.Types())}, err
}

func presetsOf(types map[string]resolver.Type) (all []preset) {
	for _, name := range slices.Sorted(maps.Keys(types)) {
		own := types[name].Presets
		if len(own) == 0 {
			own = []resolver.Preset{{ID: name, Label: name}}
		}
		for _, each := range own {
			all = append(all, preset{each, name})
		}
	}
	return all
}

type resolverView struct {
	admin.ResolverView
	IsNew           bool
	Usual, Advanced []settingField
}

// settingField is a field of the resolver form.
type settingField struct {
	resolver.Setting
	Value  string
	Secret bool
}

func (s settingField) IsSwitch() bool { return s.Kind == resolver.SwitchSetting }

func (s settingField) IsLong() bool { return s.Kind == resolver.LongSetting }

func (s settingField) IsOn() bool {
	if s.Value == "" {
		return s.DefaultOn
	}
	on, _ := text.Bool(s.Value)
	return on
}

// loadResolver returns the form for the preset or the stored resolver that the address names.
func loadResolver(v *visit) (view resolverView, err error) {
	stored, err := v.cases.Resolvers.List()
	if err != nil {
		return view, err
	}
	types := v.cases.Resolvers.Types()
	presets := presetsOf(types)
	if i := slices.IndexFunc(presets, func(p preset) bool { return p.ID == v.Query("preset") }); i >= 0 {
		view.IsNew = true
		view.Type, view.Settings = presets[i].resolverType, presets[i].Settings
	} else if i := indexOfResolver(stored, v.Query("name")); i >= 0 {
		view.ResolverView = stored[i]
	} else {
		return view, fault.NotFound.New("there is no such resolver")
	}
	view.addFields(types[view.Type])
	return view, nil
}

func indexOfResolver(stored []admin.ResolverView, name string) int {
	return slices.IndexFunc(stored, func(r admin.ResolverView) bool { return r.Name == name })
}

// addFields shows the type's form, and behind it any other setting that is stored.
func (view *resolverView) addFields(t resolver.Type) {
	form := slices.Clone(t.Form)
	addByName := func(names []string, advanced bool) {
		for _, name := range names {
			if !slices.ContainsFunc(form, func(s resolver.Setting) bool { return s.Name == name }) {
				form = append(form, resolver.Setting{Name: name, Label: name, Advanced: advanced})
			}
		}
	}
	if t.Form == nil {
		addByName(slices.Concat(t.Settings, t.Secrets), false)
	}
	addByName(slices.Sorted(maps.Keys(view.Settings)), true)

	secrets := slices.Concat(t.Secrets, view.Censored)
	for _, setting := range form {
		field := settingField{Setting: setting, Value: view.Settings[setting.Name], Secret: slices.Contains(secrets, setting.Name)}
		if setting.Advanced {
			view.Advanced = append(view.Advanced, field)
		} else {
			view.Usual = append(view.Usual, field)
		}
	}
}

func (view *resolverView) readSettings(v *visit) resolver.Settings {
	settings := resolver.Settings{}
	for _, field := range slices.Concat(view.Usual, view.Advanced) {
		sent := v.Text("set." + field.Name)
		switch {
		case field.IsSwitch() && sent != "":
			settings[field.Name] = "True"
		case field.IsSwitch():
			settings[field.Name] = "False"
		case sent != "":
			settings[field.Name] = sent
		case field.Value != "" && !field.Secret: // An empty secret keeps the stored one.
			settings[field.Name] = ""
		}
	}
	return settings
}

// resolverOutcome is what the form shows above itself.
type resolverOutcome struct {
	Test    *admin.TestReport
	Rekeyed *rekey.Plan
}

// IDsChange says that the last form was refused until it says what happens to the users' ids.
func (v *visit) IDsChange() bool { return v.Problem != nil && v.Problem.Cause == fault.IDsChange }

// saveResolver also serves the test button, which is the same form.
func saveResolver(v *visit) (string, error) {
	view, err := loadResolver(v)
	if err != nil {
		return "", err
	}
	edit := admin.ResolverEdit{Name: view.Name, Type: view.Type, Settings: view.readSettings(v), MustBeNew: view.IsNew}
	edit.Rekey, edit.KeepIDs = v.Text("ids") == "move", v.Text("ids") == "keep"
	if v.Err() != nil {
		return "", v.Err()
	}
	if v.Has("test") {
		report, err := v.cases.Resolvers.Test(v.ctx, edit)
		if err == nil {
			v.Result = resolverOutcome{Test: &report}
		}
		return "", err
	}
	if view.IsNew {
		edit.Name = strings.TrimSpace(v.Text("newname"))
	}
	saved, err := v.cases.Resolvers.Save(v.ctx, edit)
	if err == nil && saved.Rekeyed != nil {
		v.Result = resolverOutcome{Rekeyed: saved.Rekeyed}
	}
	return "resolvers", err
}

func deleteResolver(v *visit) (string, error) {
	if err := v.confirmed(); err != nil {
		return "", err
	}
	_, err := v.cases.Resolvers.Delete(v.ctx, v.Text("name"), v.Bool("force", false))
	return "resolvers", err
}
