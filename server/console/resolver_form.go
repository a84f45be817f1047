package console

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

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

func (s settingField) IsLong() bool {
	return s.Kind == resolver.LongSetting || s.Kind == resolver.MapSetting
}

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
		if !strings.HasPrefix(field.Label, field.Name) { // Messages and the manual have the name.
			field.Label += " (" + field.Name + ")"
		}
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
		if field.Kind == resolver.MapSetting && !v.Has("set."+field.Name) {
			sent = field.readMapping(v)
		}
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

// unedited returns what readSettings would for a form that was not touched.
func (view *resolverView) unedited() resolver.Settings {
	settings := resolver.Settings{}
	for _, field := range slices.Concat(view.Usual, view.Advanced) {
		switch {
		case field.IsSwitch() && field.IsOn():
			settings[field.Name] = "True"
		case field.IsSwitch():
			settings[field.Name] = "False"
		case !field.Secret:
			settings[field.Name] = strings.ReplaceAll(field.Value, "\r\n", "\n")
		}
	}
	return settings
}

// mapping returns nil unless the setting is one that can be shown as rows.
func (s settingField) mapping() map[string]string {
	sources := map[string]string{}
	// JSON goes first because YAML rejects the tabs that JSON allows.
	if s.Kind != resolver.MapSetting || json.Unmarshal([]byte(s.Value), &sources) != nil && yaml.Unmarshal([]byte(s.Value), &sources) != nil {
		return nil
	}
	return sources
}

// Mapping returns the fields with their columns or attributes, the usual ones first.
func (s settingField) Mapping(f form) []pairRow {
	sources := s.mapping()
	if sources == nil {
		return nil
	}
	var rows []pairRow
	for _, name := range slices.Concat([]string{resolver.FieldID, resolver.FieldName, resolver.FieldPassword}, usualFields, slices.Sorted(maps.Keys(sources))) {
		if source, has := sources[name]; has {
			rows = append(rows, pairRow{Key: name, Value: source})
			delete(sources, name)
		}
	}
	return f.pairRows("set."+s.Name, rows)
}

// readMapping keeps the stored text where the rows say the same.
func (s settingField) readMapping(v *visit) string {
	sources := map[string]string{}
	for _, row := range v.pairs("set." + s.Name) {
		if _, twice := sources[row.Key]; twice || row.Key == "" {
			v.mistake("set."+s.Name, "Each row needs a field of its own.")
			v.Failf("a field is mapped twice, or a row has none")
		}
		sources[row.Key] = row.Value
	}
	if maps.Equal(sources, s.mapping()) {
		return s.Value
	}
	encoded, _ := json.Marshal(sources) // Texts cannot fail.
	return string(encoded)
}

// placeMistakes repeats each clause of a failure beside the settings that it names or quotes.
func (view *resolverView) placeMistakes(v *visit, finding string, err error) {
	if fault.Is(err, fault.Invalid) {
		finding = err.Error()
	}
	var last []string
	for clause := range strings.SplitSeq(finding, "; ") {
		var named []string
		for _, field := range slices.Concat(view.Usual, view.Advanced) {
			isQuoted := field.Kind == resolver.AddressSetting && v.Text("set."+field.Name) != "" && strings.Contains(clause, v.Text("set."+field.Name))
			if isQuoted || slices.Contains(strings.FieldsFunc(clause, endsSettingName), field.Name) {
				named = append(named, field.Name)
			}
		}
		if named != nil { // Otherwise it is the advice on the clause before.
			last = named
		}
		for _, name := range last {
			v.mistake("set."+name, sentence(clause))
		}
	}
}

func endsSettingName(r rune) bool { return r != '_' && !unicode.IsLetter(r) }

// HasMistakes reports whether any of some settings has one beside it.
func (f form) HasMistakes(fields []settingField) bool {
	return slices.ContainsFunc(fields, func(field settingField) bool { return f.Beside("set."+field.Name) != "" })
}
