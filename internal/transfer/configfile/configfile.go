// Package configfile reads and writes resolvers, realms and policies as a file: eduMFA's export, or our
// own, which has the same layout.
package configfile

import (
	"fmt"

	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// formatKey marks a file as ours, and has the version of its format.
	formatKey     = "realmkeep"
	formatVersion = "1"
)

// File is a configuration. Read gives each list in the order of its names.
type File struct {
	Resolvers []Resolver
	Realms    []Realm
	Policies  []Policy

	// Missing are the sections that the file lacks altogether, as against those that it has empty.
	Missing []string
	// Notes say what was left out in reading, and where a service will behave unlike eduMFA.
	Notes Notes
}

// Resolver is a resolver in a file.
type Resolver struct {
	document.Place
	Name, Type string
	Settings   resolver.Settings
	// Referenced are the settings that were read from a file or the environment.
	Referenced []string
	// Unavailable says that its type or its settings may be ones that do not work here. In a file of
	// ours that takes a mark, since it is otherwise a typo.
	Unavailable bool
}

// Realm is a realm in a file.
type Realm struct {
	document.Place
	Name    string
	Default bool
	Members []Member
}

// Member is a resolver in a realm. Priority 0 is none.
type Member struct {
	Resolver string
	Priority int
}

// Policy is a policy in a file.
type Policy struct {
	document.Place
	policy.Policy
}

// Notes are lines for the operator.
type Notes struct {
	LeftOut, Warnings []string
}

// Leavef notes that something is not imported, and why.
func (n *Notes) Leavef(format string, args ...any) {
	n.LeftOut = append(n.LeftOut, fmt.Sprintf(format, args...))
}

// Warnf notes something that will not work as the operator may expect.
func (n *Notes) Warnf(format string, args ...any) {
	n.Warnings = append(n.Warnings, fmt.Sprintf(format, args...))
}
