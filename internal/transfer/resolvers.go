package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

func (im *importer) saveResolvers(ctx context.Context) error {
	for _, r := range im.file.Resolvers {
		stored := im.before.Resolvers[r.Name]
		settings, err := im.settingsOf(r, stored)
		if err != nil {
			im.refusals = append(im.refusals, r.Errorf("%s: %v", named("resolver", r.Name), err))
			continue
		}
		if im.skipped[r.Name] || !im.record("resolver", r.Name, stored != nil, differingSettings(stored, settings)) {
			continue
		}
		if err := im.followIDs(ctx, r, stored, settings); err != nil {
			return err
		}
		row, err := snapshot.Seal(im.manager.Ring, r.Name, r.Type, settings)
		if err == nil {
			_, err = im.tx.SaveResolver(ctx, row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var inlinePassword = regexp.MustCompile(`(?i)passw(or)?d=|@`)

// showsPassword reports whether a password may stand in a setting that is shown to administrators.
func showsPassword(t resolver.Type, settings resolver.Settings) bool {
	return slices.ContainsFunc(t.Form, func(s resolver.Setting) bool {
		return s.Kind == resolver.AddressSetting && inlinePassword.MatchString(settings[s.Name])
	})
}

// settingsOf returns what is to be stored: the file's settings, and the stored secrets that it lacks.
func (im *importer) settingsOf(r configfile.Resolver, stored *snapshot.Resolver) (resolver.Settings, error) {
	subject := named("resolver", r.Name)
	t, known := im.manager.Types[r.Type]
	if stored != nil && stored.Type != r.Type {
		return nil, fmt.Errorf("it is of the type %s here, and a type cannot change; give the new one another name", stored.Type)
	}
	if !known && r.Unavailable && stored == nil && !im.guardsOthers(r.Name) {
		im.skipped[r.Name] = true
		im.Leavef("%s: the type %q is not supported", subject, r.Type)
		im.Warnf("%s: its users are not found, since the type %q is not supported", subject, r.Type)
		return nil, nil
	}
	if err := snapshot.CheckResolverName(r.Name); err != nil {
		return nil, err
	}
	for _, key := range r.Referenced {
		if !im.manager.IsSecret(r.Type, key) {
			return nil, fmt.Errorf("%s is no secret, and only a secret can refer to a file or a variable", key)
		}
	}
	var before resolver.Settings
	if stored != nil {
		before = stored.Settings
	}
	settings := im.withSecrets(r, before)

	if err := snapshot.CheckSecrets(t, before, r.Settings, settings); err != nil {
		return nil, err
	}
	if err := im.checkNames(r, t.Settings, before); err != nil {
		return nil, err
	}
	im.checkFiles(r, t)
	switch err := im.manager.CheckSettings(r.Name, r.Type, settings); {
	case err != nil && !r.Unavailable && (stored == nil || known):
		return nil, err
	case err != nil && showsPassword(t, r.Settings):
		return nil, err
	case err != nil && stored != nil && !stored.Broken:
		return nil, fmt.Errorf("it works here, and the file's settings would break it: %w", err)
	case err != nil:
		im.Warnf("%s: %v; it is kept as unavailable, so that no namesake behind it in a realm gets in: "+
			"while it is so and in that realm, nobody behind it can log in", subject, err)
	}
	return settings, nil
}

// guardsOthers reports whether a realm asks a resolver before one that can work. Leaving it out would
// hand its names to whoever has them there.
func (im *importer) guardsOthers(name string) bool {
	works := func(m configfile.Member) bool {
		i := slices.IndexFunc(im.file.Resolvers, func(r configfile.Resolver) bool { return r.Name == m.Resolver })
		return i < 0 || im.manager.Types[im.file.Resolvers[i].Type].Open != nil
	}
	for _, r := range im.file.Realms {
		members := slices.SortedFunc(slices.Values(r.Members), func(a, b configfile.Member) int {
			return cmp.Or(cmp.Compare(realm.Rank(a.Priority), realm.Rank(b.Priority)), cmp.Compare(a.Resolver, b.Resolver))
		})
		if i := slices.IndexFunc(members, func(m configfile.Member) bool { return m.Resolver == name }); i >= 0 && slices.ContainsFunc(members[i+1:], works) {
			return true
		}
	}
	return false
}

func (im *importer) withSecrets(r configfile.Resolver, stored resolver.Settings) resolver.Settings {
	settings := maps.Clone(r.Settings)
	for key, value := range stored {
		if given, isGiven := settings[key]; given == snapshot.Censored || !isGiven && im.manager.IsSecret(r.Type, key) {
			settings[key] = value
		}
	}
	for key, value := range settings {
		if value == snapshot.Censored {
			delete(settings, key)
			im.Warnf("%s: %s is censored and none is stored, so it cannot connect; set it in the console, or write {file: PATH} or {env: NAME} there",
				named("resolver", r.Name), key)
		}
	}
	return settings
}

// checkNames warns of settings that do nothing, and refuses a new one that is nearly a known name: without
// its Where or its filter, a resolver finds more users.
func (im *importer) checkNames(r configfile.Resolver, known []string, stored resolver.Settings) error {
	for _, key := range slices.Sorted(maps.Keys(r.Settings)) {
		if known == nil || slices.Contains(known, key) || r.Settings[key] == "" {
			continue
		}
		_, isStored := stored[key]
		for _, name := range known {
			if _, isSet := r.Settings[name]; !isStored && !isSet && isNearly(strings.ToLower(key), strings.ToLower(name)) {
				return fmt.Errorf("the setting %.100q would do nothing; spell it %s, or remove it", key, name)
			}
		}
		im.Warnf("%s: the setting %.100q does nothing here", named("resolver", r.Name), key)
	}
	return nil
}

// isNearly reports whether two words differ in no more than one letter, or in two that are swapped.
func isNearly(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return max(len(a), len(b)) <= 1 || len(a) == 2 && b == a[1:]+a[:1]
}

// checkFiles looks for the files that a resolver names, which may still be on eduMFA's host.
func (im *importer) checkFiles(r configfile.Resolver, t resolver.Type) {
	if t.Files == nil {
		return
	}
	for key, path := range t.Files(r.Settings) {
		if _, err := os.Stat(path); path != "" && errors.Is(err, os.ErrNotExist) {
			im.Warnf("%s: its %s %q does not exist on this host", named("resolver", r.Name), key, path)
		}
	}
}

// differingSettings names settings, and never shows a value.
func differingSettings(stored *snapshot.Resolver, settings resolver.Settings) []string {
	if stored == nil {
		return nil
	}
	return differingKeys(stored.Settings, settings)
}

func differingKeys[M ~map[string]V, V comparable](a, b M) (keys []string) {
	for key := range maps.Keys(a) {
		if value, has := b[key]; !has || value != a[key] {
			keys = append(keys, key)
		}
	}
	for key := range maps.Keys(b) {
		if _, has := a[key]; !has {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (im *importer) pruneResolvers(ctx context.Context) error {
	for _, stored := range im.before.Stored.Resolvers {
		if im.hasResolver(stored.Name) {
			continue
		}
		users, usersErr := im.tx.CountLocalUsers(ctx, stored.Name)
		kept, keptErr := im.tx.CountKeptOfResolver(ctx, stored.Name)
		if err := errors.Join(usersErr, keptErr); err != nil {
			return err
		}
		if users > 0 {
			im.refusals = append(im.refusals, fmt.Errorf("%s is not in the file, and holds users who exist nowhere else; add it to the file, or delete them first",
				named("resolver", stored.Name)))
		} else if im.mayRemove(named("resolver", stored.Name), kept) {
			if err := im.tx.DeleteResolver(ctx, stored.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (im *importer) hasResolver(name string) bool {
	return slices.ContainsFunc(im.file.Resolvers, func(r configfile.Resolver) bool { return r.Name == name })
}

// mayRemove notes a removal, or refuses one that would take with it what no file can bring back.
func (im *importer) mayRemove(subject string, kept int64) bool {
	if kept > 0 && !im.Force {
		im.refusals = append(im.refusals, fmt.Errorf("%s is not in the file, and removing it would delete custom attributes, groups, roles or keys (%d); "+
			"add it to the file, or add --force", subject, kept))
		return false
	}
	im.Removed = append(im.Removed, subject)
	return true
}
