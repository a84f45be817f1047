package realm

import (
	"maps"
	"slices"
	"testing"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// A store may leave out whoever fails the hints, so they must never rule out a user who has the words.
func FuzzWords(f *testing.F) {
	f.Add("müller zoë", "Zoe\u0308 Müller", "")
	f.Add("+49 (0)30 555-0199", "", "030/5550199")
	f.Add("000", "", "1000")
	f.Add("a*b, 12 3", "axb", "(1)23")
	f.Fuzz(func(t *testing.T, typed, surname, phone string) {
		words := ParseWords(typed)
		user := resolver.User{Name: "x", Fields: resolver.Fields{"surname": resolver.Text(surname), "phone": resolver.Text(phone)}}
		if !words.Match(user) || !text.Storable(typed+" "+surname+" "+phone) {
			return
		}
		for _, hint := range words.hints(resolver.Schema{Fields: map[string]resolver.Field{"surname": {}, "phone": {}}}) {
			passes := func(field string) bool {
				return resolver.Query{Match: map[string]string{field: hint[field]}}.Matches(user)
			}
			if !slices.ContainsFunc(slices.Collect(maps.Keys(hint)), passes) {
				t.Errorf("%q finds %v, whom the hint %q rules out", typed, user.Fields, hint)
			}
		}
	})
}
