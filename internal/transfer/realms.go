package transfer

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
)

func (im *importer) saveRealms(ctx context.Context) error {
	wasDefault := im.before.Realms.Default()
	isDefault := wasDefault
	for _, r := range im.file.Realms {
		if r.Default {
			isDefault = r.Name
		} else if r.Name == isDefault {
			isDefault = ""
		}
		members, ok := im.membersOf(r)
		stored, exists := im.before.Realm(r.Name)
		if !ok || !im.record("realm", r.Name, exists, differingRealm(stored, r.Default, members)) {
			continue
		}
		if err := im.tx.SaveRealm(ctx, r.Name, members); err != nil {
			return err
		}
	}
	if isDefault == wasDefault {
		return nil
	}
	if wasDefault != "" && !im.hasRealm(wasDefault) && !im.Prune {
		im.Changed = append(im.Changed, named("realm", wasDefault)+": default")
	}
	return im.tx.SetDefaultRealm(ctx, isDefault)
}

func (im *importer) membersOf(r configfile.Realm) (members []store.Member, ok bool) {
	before := len(im.refusals)
	if err := snapshot.CheckRealmName(r.Name); err != nil {
		im.refusals = append(im.refusals, r.Errorf("%s: %v", named("realm", r.Name), err))
	}
	for _, m := range r.Members {
		switch {
		case im.skipped[m.Resolver]:
		case im.hasResolver(m.Resolver), im.before.Resolvers[m.Resolver] != nil && !im.Prune:
			members = append(members, store.Member{Resolver: m.Resolver, Priority: m.Priority})
		default:
			im.refusals = append(im.refusals, r.Errorf("%s: it names the resolver %q, which the file lacks", named("realm", r.Name), m.Resolver))
		}
	}
	return members, len(im.refusals) == before
}

func differingRealm(stored store.Realm, isDefault bool, members []store.Member) (differences []string) {
	priorities := func(members []store.Member) map[string]int {
		byName := map[string]int{}
		for _, m := range members {
			byName[m.Resolver] = m.Priority
		}
		return byName
	}
	if stored.Default != isDefault {
		differences = append(differences, "default")
	}
	for _, name := range differingKeys(priorities(stored.Members), priorities(members)) {
		differences = append(differences, "resolver "+name)
	}
	return differences
}

func (im *importer) hasRealm(name string) bool {
	return slices.ContainsFunc(im.file.Realms, func(r configfile.Realm) bool { return r.Name == name })
}

func (im *importer) pruneRealms(ctx context.Context) error {
	for _, stored := range im.before.Stored.Realms {
		if im.hasRealm(stored.Name) {
			continue
		}
		kept, err := im.tx.CountKeptOfRealm(ctx, stored.Name)
		if err == nil && im.mayRemove(named("realm", stored.Name), kept) {
			err = im.tx.DeleteRealm(ctx, stored.Name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
