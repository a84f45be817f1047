package testrig

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// The seed is fixed so that a run can be repeated. -rapid.seed=N tries others.
func init() {
	for name, value := range map[string]string{"rapid.seed": "20261221", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}

// Property checks that something holds for generated input.
func Property(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, holds)
}

// Hostile generates text that is thick with what filters, names and queries treat specially.
func Hostile() *rapid.Generator[string] {
	return rapid.StringOfN(rapid.RuneFrom([]rune(`abZ0 *()\,+"<>;=#%_!'&|@/ëÖß日`)), 1, 12, -1)
}
