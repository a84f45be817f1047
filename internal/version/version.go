// Package version names this build.
package version

import (
	"cmp"
	"fmt"
	"runtime/debug"
)

// Number is the release. A packager may set it with -ldflags -X.
var Number = "0.1.0"

// commit may be set in the same way, where Go cannot see the repository.
var commit string

// Commit returns the one that was built, with a + if there were changes besides, or "unknown".
func Commit() string {
	var revision, changed string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				revision = fmt.Sprintf("%.12s", setting.Value)
			}
			if setting.Key == "vcs.modified" && setting.Value == "true" {
				changed = "+"
			}
		}
	}
	return cmp.Or(commit, revision+changed, "unknown")
}
