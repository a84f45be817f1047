package flatfile

import (
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// Every field is a part of its line, so a search can pass most lines over without splitting them into fields.

// linePatterns returns, for each hint, the patterns of which a line must match one.
func linePatterns(hints []resolver.Alternatives) (patterns [][]string) {
	for _, alternatives := range hints {
		var some []string
		for _, pattern := range alternatives {
			some = append(some, "*"+text.Fold(pattern)+"*")
		}
		slices.Sort(some)
		patterns = append(patterns, slices.Compact(some))
	}
	return patterns
}

func (e entry) mayMatch(patterns [][]string) bool {
	line := text.Fold(e.name + ":" + e.id + ":" + e.gecos)
	for _, some := range patterns {
		if !slices.ContainsFunc(some, func(pattern string) bool { return text.Glob(pattern, line) }) {
			return false
		}
	}
	return true
}
