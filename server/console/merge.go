package console

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// The editors of a policy and of a resolver send back what they showed at first. So only what was edited is saved,
// and somebody else's change stays unless both changed the same part.

// Shown is the hidden field's value. It stays the same for as long as the form comes back with its input.
func (f form) Shown(stored any) string {
	if f.CameBack() && f.Has("shown") {
		return f.Text("shown")
	}
	encoded, _ := json.Marshal(stored) // It is plain data.
	return string(encoded)
}

// shownOr returns what a form showed at first, or else what is stored.
func shownOr[T any](v *visit, stored T) (shown T) {
	if json.Unmarshal([]byte(v.Text("shown")), &shown) != nil {
		return stored
	}
	return shown
}

// checkClashes refuses parts that were edited and have changed meanwhile, unless the form has said so already.
func (v *visit) checkClashes(parts []string) error {
	if len(parts) == 0 || v.Has("replace") {
		return nil
	}
	slices.Sort(parts)
	return fault.Taken.New("somebody has changed %s meanwhile, so nothing was saved; open the page again to see their change, "+
		"or save once more to replace it", strings.Join(parts, " and ")).For(fault.Stale)
}

// mergeSettings deletes from wanted what an untouched form would have sent too.
func mergeSettings(shown, unedited, wanted, stored resolver.Settings) (clashes []string) {
	for name, value := range wanted {
		if before, wasSent := unedited[name]; wasSent && before == strings.ReplaceAll(value, "\r\n", "\n") {
			delete(wanted, name)
		} else if stored[name] != shown[name] && stored[name] != value {
			clashes = append(clashes, name)
		}
	}
	return clashes
}

// mergePolicy gives the stored policy what differs between the shown one and the wanted.
func mergePolicy(shown, wanted, stored policy.Policy) (merged policy.Policy, clashes []string) {
	merged = stored
	merged.Actions, clashes = mergeActions(shown.Actions, wanted.Actions, stored.Actions)
	for i, field := range reflect.VisibleFields(reflect.TypeFor[policy.Policy]()) {
		of := func(p policy.Policy) string { return fmt.Sprintf("%q", reflect.ValueOf(p).Field(i)) }
		if field.Name == "Actions" || of(wanted) == of(shown) {
			continue
		}
		if of(stored) != of(shown) && of(stored) != of(wanted) {
			clashes = append(clashes, "the "+strings.ToLower(field.Name))
		}
		reflect.ValueOf(&merged).Elem().Field(i).Set(reflect.ValueOf(wanted).Field(i))
	}
	return merged, clashes
}

func mergeActions(shown, wanted, stored []policy.Action) (merged []policy.Action, clashes []string) {
	merged = slices.Clone(stored)
	handled := map[string]bool{}
	for _, action := range slices.Concat(shown, wanted) {
		isNamed := func(other policy.Action) bool { return other.Name == action.Name }
		named := func(actions []policy.Action) []policy.Action {
			return slices.DeleteFunc(slices.Clone(actions), func(other policy.Action) bool { return !isNamed(other) })
		}
		if handled[action.Name] || slices.Equal(named(wanted), named(shown)) {
			continue
		}
		handled[action.Name] = true
		if !slices.Equal(named(stored), named(shown)) && !slices.Equal(named(stored), named(wanted)) {
			clashes = append(clashes, action.Name)
		}
		merged = append(slices.DeleteFunc(merged, isNamed), named(wanted)...)
	}
	return merged, clashes
}
