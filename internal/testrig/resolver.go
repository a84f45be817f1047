package testrig

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/realmkeep/realmkeep/resolver"
)

// Open opens a resolver for the length of a test.
func Open(t testing.TB, kind resolver.Type, settings resolver.Settings) resolver.Resolver {
	t.Helper()
	r := Must(kind.Open(resolver.Config{Name: "test", Settings: settings, Log: slog.New(slog.DiscardHandler)}))(t)
	t.Cleanup(func() { Check(t, r.Close()) })
	return r
}

// Names lists the sorted names of the users that match, up to an error.
func Names(t testing.TB, r resolver.Resolver, query resolver.Query) (names []string, err error) {
	t.Helper()
	for user, failure := range r.List(t.Context(), query) {
		if err = failure; err == nil {
			names = append(names, user.Name)
		}
	}
	slices.Sort(names)
	return names, err
}

// Matching is a query for one field.
func Matching(field, pattern string) resolver.Query {
	return resolver.Query{Match: map[string]string{field: pattern}}
}
