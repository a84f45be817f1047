package mfalink

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// Kind is what a Subject is.
type Kind string

// The kinds.
const (
	Resolver     Kind = "resolver"
	Realm        Kind = "realm"
	Policy       Kind = "policy"
	defaultRealm Kind = "default realm"
)

// Subject is one resolver, realm or policy.
type Subject struct {
	Kind Kind
	Name string
}

func (s Subject) String() string {
	if s.Kind == defaultRealm {
		return "the default realm"
	}
	return fmt.Sprintf("%s %q", s.Kind, s.Name)
}

// difference is a subject that eduMFA lacks, has alone, or has otherwise.
type difference struct {
	Subject
	isMissing, isExtra bool
	// fields are those that differ.
	fields []string
}

func (d difference) String() string {
	switch {
	case d.isMissing:
		return d.Subject.String() + ": eduMFA lacks it"
	case d.isExtra:
		return d.Subject.String() + ": only eduMFA has it"
	}
	return d.Subject.String() + ": eduMFA has it otherwise (" + strings.Join(d.fields, ", ") + ")"
}

// differences are by kind and name.
func differences(have, want edumfa.Config) []difference {
	found := slices.Concat(
		compare(Resolver, have.Resolvers, want.Resolvers, differingSettings),
		compare(Realm, have.Realms, want.Realms, differingOrder),
		compare(Policy, have.Policies, want.Policies, differingFields),
	)
	if theirs, ours := have.DefaultRealm(), want.DefaultRealm(); theirs != ours {
		found = append(found, difference{Subject: Subject{Kind: defaultRealm}, fields: []string{fmt.Sprintf("%q there, %q here", theirs, ours)}})
	}
	return found
}

func compare[T any](kind Kind, have, want map[string]T, differing func(have, want T) []string) (found []difference) {
	names := slices.AppendSeq(slices.Collect(maps.Keys(have)), maps.Keys(want))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		theirs, isThere := have[name]
		ours, isHere := want[name]
		d := difference{Subject: Subject{kind, name}, isMissing: !isThere, isExtra: !isHere}
		if isThere && isHere {
			d.fields = differing(theirs, ours)
		}
		if d.isMissing || d.isExtra || d.fields != nil {
			found = append(found, d)
		}
	}
	return found
}

// differingSettings cannot see a secret that eduMFA censors.
func differingSettings(have, want edumfa.Resolver) (names []string) {
	if have.Type != want.Type {
		return []string{"type"}
	}
	for _, name := range slices.Sorted(maps.Keys(want.Settings)) {
		if theirs := have.Settings[name]; theirs != edumfa.Censored && !sameSetting(theirs, want.Settings[name]) {
			names = append(names, name)
		}
	}
	return names
}

func sameSetting(a, b edumfa.Text) bool {
	switchA, isSwitchA := text.Bool(string(a))
	switchB, isSwitchB := text.Bool(string(b))
	return a == b || isSwitchA && isSwitchB && switchA == switchB
}

func differingOrder(have, want edumfa.Realm) []string {
	theirs, isCertain := orderOf(have)
	ours, _ := orderOf(want)
	switch {
	case !slices.Equal(theirs, ours):
		return []string{fmt.Sprintf("it asks %q, and not %q", theirs, ours)}
	case !isCertain:
		return []string{"two resolvers have the same priority"}
	}
	return nil
}

func differingFields(have, want edumfa.Policy) (names []string) {
	theirs, ours := fieldsOf(have), fieldsOf(want)
	for _, name := range slices.Sorted(maps.Keys(ours)) {
		if theirs[name] != ours[name] {
			names = append(names, name)
		}
	}
	return names
}

// readConfig leaves out a policy that only eduMFA has and that only gives the link its first rights.
func readConfig(ctx context.Context, link *snapshot.Link, want edumfa.Config) (edumfa.Config, error) {
	have, err := link.Client.Config(ctx)
	maps.DeleteFunc(have.Policies, func(name string, p edumfa.Policy) bool {
		_, isHere := want.Policies[name]
		return !isHere && name != linkPolicy && p.Scope == policy.ScopeAdmin && slices.Equal(p.AdminUsers, []string{link.Admin})
	})
	return have, err
}
