package transfer

import (
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
)

// Export returns the configuration as a file. Unless they are asked for, secrets read snapshot.Censored,
// for which an import keeps the stored ones.
func Export(manager *snapshot.Manager, withSecrets bool) *configfile.File {
	snap := manager.Acquire()
	defer snap.Release()
	file := &configfile.File{}
	for name, open := range snap.Resolvers {
		r := configfile.Resolver{Name: name, Type: open.Type, Settings: open.Settings, Unavailable: open.Broken}
		if !withSecrets {
			r.Settings, _ = manager.Censor(open)
			for key, value := range open.Settings {
				if value == "" { // There is nothing to hide, and nothing for an import to miss.
					r.Settings[key] = ""
				}
			}
		}
		file.Resolvers = append(file.Resolvers, r)
	}
	for _, stored := range snap.Stored.Realms {
		r := configfile.Realm{Name: stored.Name, Default: stored.Default}
		for _, m := range stored.Members {
			r.Members = append(r.Members, configfile.Member{Resolver: m.Resolver, Priority: m.Priority})
		}
		file.Realms = append(file.Realms, r)
	}
	for _, p := range snap.Stored.Policies {
		file.Policies = append(file.Policies, configfile.Policy{Policy: p})
	}
	return file
}
