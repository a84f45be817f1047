package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/rekey"
	"github.com/realmkeep/realmkeep/internal/snapshot"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/resolver"
)

var resolversPage = page{path: "resolvers", template: "resolvers.html", section: "resolvers", forAdmins: true, load: loadResolvers}

var resolverPage = page{
	path: "resolver", template: "resolver.html", section: "resolvers", forAdmins: true,
	load:    func(v *visit) (any, error) { return loadResolver(v) },
	actions: actions{"save": saveResolver, "test": testResolver, "delete": deleteResolver},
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

// resolverOutcome is what the form shows above itself.
type resolverOutcome struct {
	Test    *admin.TestReport
	Rekeyed *rekey.Plan
}

func testResolver(v *visit) (outcome, error) {
	view, edit, err := readResolver(v)
	if err != nil {
		return outcome{}, err
	}
	report, err := v.cases.Resolvers.Test(v.ctx, edit)
	if !report.OK || report.Users == 0 {
		view.placeMistakes(v, report.Description, err)
	}
	return outcome{result: resolverOutcome{Test: &report}}, err
}

func saveResolver(v *visit) (outcome, error) {
	view, edit, err := readResolver(v)
	if err != nil {
		return outcome{}, err
	}
	saved, err := v.cases.Resolvers.Save(v.ctx, edit)
	if err != nil && view.IsNew && (snapshot.CheckResolverName(edit.Name) != nil || fault.Is(err, fault.Taken)) {
		v.mistake("newname", sentence(err.Error()))
	}
	view.placeMistakes(v, "", err)
	switch {
	case saved.Rekeyed != nil:
		return outcome{result: resolverOutcome{Rekeyed: saved.Rekeyed}}, err
	case view.IsNew:
		return told("The resolver %s is saved. Its users can log in once it is in a realm.", edit.Name).at("resolvers"), err
	}
	return told("The resolver %s is saved.", edit.Name).at("resolvers"), err
}

func readResolver(v *visit) (resolverView, admin.ResolverEdit, error) {
	view, err := loadResolver(v)
	edit := admin.ResolverEdit{Name: cmp.Or(view.Name, strings.TrimSpace(v.Text("newname"))), Type: view.Type, MustBeNew: view.IsNew}
	edit.Rekey, edit.KeepIDs = v.Text("ids") == "move", v.Text("ids") == "keep"
	if err != nil || view.IsNew {
		edit.Settings = view.readSettings(v)
		return view, edit, cmp.Or(err, v.Err())
	}
	shown := resolverView{ResolverView: view.ResolverView}
	shown.Settings = shownOr(v, view.Settings)
	shown.addFields(v.cases.Resolvers.Types()[view.Type])
	edit.Settings = shown.readSettings(v)
	clashes := mergeSettings(shown.Settings, shown.unedited(), edit.Settings, view.Settings)
	return view, edit, cmp.Or(v.Err(), v.checkClashes(clashes))
}

func deleteResolver(v *visit) (outcome, error) {
	if err := v.confirmed(); err != nil {
		return outcome{}, err
	}
	id, err := v.cases.Resolvers.Delete(v.ctx, v.Text("name"), v.Bool("force", false))
	if id < 0 {
		return told("The resolver %s was gone already.", v.Text("name")).at("resolvers"), err
	}
	return told("The resolver %s is deleted.", v.Text("name")).at("resolvers"), err
}
