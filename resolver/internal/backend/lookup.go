package backend

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// UsualFields returns the six fields that consoles expect of every store.
func UsualFields() map[string]resolver.Field {
	fields := map[string]resolver.Field{}
	for _, name := range resolver.UsualFields() {
		fields[name] = resolver.Field{Source: name}
	}
	return fields
}

// Pick chooses among the candidates that a store returned for a login name, since stores compare more
// loosely than Resolver.Find may. logins gives a candidate's login names, the main one first.
func Pick[T any](name string, candidates []T, logins func(T) []string) (T, error) {
	folded := text.Fold(name)
	tests := []func([]string) bool{
		func(names []string) bool { return len(names) > 0 && names[0] == name },
		func(names []string) bool { return slices.Contains(names, name) },
		func(names []string) bool {
			return slices.ContainsFunc(names, func(s string) bool { return text.Compose(s) == text.Compose(name) })
		},
		func(names []string) bool {
			return slices.ContainsFunc(names, func(s string) bool { return text.Fold(s) == folded })
		},
	}
	var none T
	for _, test := range tests {
		passes := func(candidate T) bool { return test(logins(candidate)) }
		if i := slices.IndexFunc(candidates, passes); i >= 0 {
			if slices.ContainsFunc(candidates[i+1:], passes) {
				return none, resolver.ErrAmbiguous
			}
			return candidates[i], nil
		}
	}
	return none, resolver.ErrNotFound
}

// PickUser is Pick for stores with one login name a user.
func PickUser(name string, candidates []resolver.User) (resolver.User, error) {
	return Pick(name, candidates, func(u resolver.User) []string { return []string{u.Name} })
}

// SameFile reports whether two paths lead to one file that exists.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// SampleWarnings says what is wrong with some of a store's users, for its test.
func SampleWarnings(schema resolver.Schema, sample []resolver.User) (warnings []string) {
	var unfilled []string
	for _, name := range slices.Sorted(maps.Keys(schema.Fields)) {
		has := func(user resolver.User) bool { return user.Fields[name].String() != "" }
		if len(sample) > 0 && !slices.ContainsFunc(sample, has) {
			unfilled = append(unfilled, fmt.Sprintf("%s (%s)", name, schema.Fields[name].Source))
		}
	}
	if unfilled != nil {
		warnings = append(warnings, fmt.Sprintf("none of the %s that were looked at has a value for %s",
			text.Plural(int64(len(sample)), "user"), strings.Join(unfilled, ", ")))
	}
	ids := map[string]bool{}
	for _, user := range sample {
		if ids[user.ID] {
			return append(warnings, fmt.Sprintf("several users have the id %.100q, and would share all that is kept about them", user.ID))
		}
		ids[user.ID] = true
	}
	return warnings
}
