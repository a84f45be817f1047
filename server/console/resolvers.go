package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

var resolversPage = page{
	path: "resolvers", template: "resolvers.html", section: "resolvers", forAdmins: true,
	load: func(v *visit) (any, error) { return v.cases.Resolvers.List() },
}

var resolverPage = page{
	path: "resolver", template: "resolver.html", section: "resolvers", forAdmins: true,
	load:    func(v *visit) (any, error) { return loadResolver(v) },
	actions: actions{"save": saveResolver, "delete": deleteResolver},
}

type resolverView struct {
	admin.ResolverView
	IsNew bool
	// Parts are the usual settings, and then the others.
	Parts [2][]setting
}

// loadResolver returns the stored resolver that the address names, or a preset.
func loadResolver(v *visit) (resolverView, error) {
	stored, err := v.cases.Resolvers.List()
	preset, isPreset := presets[v.Query("preset")]
	view := resolverView{ResolverView: preset, IsNew: isPreset}
	if i := slices.IndexFunc(stored, func(r admin.ResolverView) bool { return r.Name == v.Query("name") }); i >= 0 && !isPreset {
		view.ResolverView = stored[i]
	} else if !isPreset {
		return view, cmp.Or(err, error(fault.NotFound.New("there is no such resolver")))
	}
	known := settingsOf[view.Type]
	for _, name := range slices.Sorted(maps.Keys(view.Settings)) {
		if !slices.ContainsFunc(known, func(s setting) bool { return s.Name == name }) {
			known = append(slices.Clip(known), setting{Name: name, Label: name, Secret: slices.Contains(view.Censored, name), rare: true})
		}
	}
	for _, s := range known {
		if s.Value = view.Settings[s.Name]; s.Switch {
			s.On, _ = text.Bool(cmp.Or(s.Value, s.fallback))
		}
		part := &view.Parts[map[bool]int{true: 1}[s.rare]]
		*part = append(*part, s)
	}
	return view, err
}

// saveResolver also serves the test button, which is the same form.
func saveResolver(v *visit) (string, error) {
	view, err := loadResolver(v)
	if err != nil {
		return "", err
	}
	edit := admin.ResolverEdit{Name: view.Name, Type: view.Type, Settings: resolver.Settings{}}
	for _, s := range slices.Concat(view.Parts[:]...) {
		switch value := v.Text("set." + s.Name); {
		case s.Switch:
			edit.Settings[s.Name] = map[bool]string{true: "True", false: "False"}[value != ""]
		case value != "" || !s.Secret && s.Value != "": // An empty secret keeps the stored one.
			edit.Settings[s.Name] = value
		}
	}
	if v.Err() != nil {
		return "", v.Err()
	}
	if v.Has("test") {
		report, err := v.cases.Resolvers.Test(v.ctx, edit)
		if err == nil {
			v.Result = report
		}
		return "", err
	}
	if view.IsNew {
		edit.Name = strings.TrimSpace(v.Text("newname"))
		if stored, _ := v.cases.Resolvers.List(); slices.ContainsFunc(stored, func(r admin.ResolverView) bool { return r.Name == edit.Name }) {
			return "", fault.Taken.New("there is a resolver of that name already")
		}
	}
	_, err = v.cases.Resolvers.Save(v.ctx, edit)
	return "resolvers", err
}

func deleteResolver(v *visit) (string, error) {
	if err := v.confirmed(); err != nil {
		return "", err
	}
	_, err := v.cases.Resolvers.Delete(v.ctx, v.Text("name"))
	return "resolvers", err
}
