package snapshot

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/rekey"

	"github.com/realmkeep/realmkeep/resolver"
)

// Censored stands for a stored secret, in both directions.
const Censored = "__CENSORED__"

// A name may not start like an exclusion in a policy, nor be a dot segment in a path.
var nameSyntax = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]*$`)

func isName(name string) bool { return len(name) <= 255 && nameSyntax.MatchString(name) }

// CheckResolverName says why a resolver cannot have a name, or returns nil. The two words are path
// segments that stand where its name does.
func CheckResolverName(name string) error {
	if !isName(name) || name == "test" || name == "sshkey" {
		return errors.New("a resolver's name has at most 255 letters, digits, _, . or -, starts with neither of the last two, and is not test or sshkey")
	}
	return nil
}

// CheckRealmName says why a realm cannot have a name, or returns nil.
func CheckRealmName(name string) error {
	if !isName(name) {
		return errors.New("a realm's name has at most 255 letters, digits, _, . or -, and starts with neither of the last two")
	}
	return nil
}

// CheckSettings says why a resolver cannot be opened, or returns nil. It does not connect.
func (m *Manager) CheckSettings(name, resolverType string, settings resolver.Settings) error {
	trial, err := m.OpenResolver(name, resolverType, settings)
	if err != nil {
		return err
	}
	return trial.Close()
}

// CheckSecrets refuses a misspelt secret, and a stored one that would go to a new server. The settings
// are those that are stored, those that were sent, and what comes of both.
func CheckSecrets(t resolver.Type, stored, sent, merged resolver.Settings) error {
	for _, key := range t.Secrets {
		for other := range sent {
			if other != key && strings.EqualFold(other, key) {
				return fmt.Errorf("%s would do nothing; the setting is spelled %s", other, key)
			}
		}
		value, wasSent := sent[key]
		if kept := !wasSent || value == Censored; kept && merged[key] != "" && namesNewServer(t, stored, merged) {
			return fmt.Errorf("the stored %s is not sent to a server that the resolver did not have; send it again", key)
		}
	}
	return nil
}

func namesNewServer(t resolver.Type, before, after resolver.Settings) bool {
	if t.Servers == nil {
		return false
	}
	known := t.Servers(before)
	return slices.ContainsFunc(t.Servers(after), func(server string) bool { return !slices.Contains(known, server) })
}

// IsSecret ignores case, so that a secret under a mistyped name is not shown either. Of a type that is
// not known, any setting may be one.
func (m *Manager) IsSecret(resolverType, key string) bool {
	t, known := m.Types[resolverType]
	return !known || slices.ContainsFunc(t.Secrets, func(secret string) bool { return strings.EqualFold(secret, key) })
}

// Censor returns a resolver's settings as they may be shown, and the sorted names of the secrets.
func (m *Manager) Censor(r *Resolver) (shown resolver.Settings, secrets []string) {
	shown, secrets = resolver.Settings{}, []string{}
	for _, key := range slices.Sorted(maps.Keys(r.Settings)) {
		if shown[key] = r.Settings[key]; m.IsSecret(r.Type, key) {
			shown[key], secrets = Censored, append(secrets, key)
		}
	}
	return shown, secrets
}

// CheckSpelling refuses a new setting that differs from a known one only in case. Without its Where or its
// filter, a resolver finds more users.
func CheckSpelling(t resolver.Type, stored, merged resolver.Settings) error {
	for key, value := range merged {
		if _, isStored := stored[key]; isStored || value == "" || slices.Contains(t.Settings, key) {
			continue
		}
		for _, known := range t.Settings {
			if merged[known] != value && strings.EqualFold(key, known) {
				return fmt.Errorf("%s would do nothing; the setting is spelled %s", key, known)
			}
		}
	}
	return nil
}

// PlanRekey plans the move of a resolver's users to the ids that they have under other settings. It returns
// nil if those are the same. The caller holds the snapshot that the resolver is of.
func (m *Manager) PlanRekey(ctx context.Context, stored *Resolver, settings resolver.Settings) (*rekey.Plan, error) {
	if !rekey.IsNeeded(m.Types[stored.Type], stored.Settings, settings) {
		return nil, nil
	}
	name := stored.Source.Name()
	after, err := m.OpenResolver(name, stored.Type, settings)
	if err != nil {
		return nil, &resolver.UnavailableError{Reason: err.Error()}
	}
	defer after.Close()
	return rekey.Make(ctx, m.Store.Queries, name, stored.Source.Backend(), after)
}
