package app

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/flatfile"
	"github.com/realmkeep/realmkeep/resolver/ldap"
	"github.com/realmkeep/realmkeep/resolver/local"
	"github.com/realmkeep/realmkeep/resolver/sql"
)

// BuiltInTypes is the one list of back ends. Without a database they can describe themselves, and not be opened.
func BuiltInTypes(db *store.Store) map[string]resolver.Type {
	return map[string]resolver.Type{
		"ldapresolver":   ldap.Type(),
		"sqlresolver":    sql.Type(),
		"passwdresolver": flatfile.Type(),
		"localresolver":  local.Type(db),
	}
}

// keepFromOwnFiles keeps a resolver from the service's own database, where it could read and replace the
// administrators' hashes, and where closing the file would drop SQLite's locks.
func keepFromOwnFiles(t resolver.Type, dataDir string) resolver.Type {
	if t.Files == nil || dataDir == "" {
		return t
	}
	open := t.Open
	t.Open = func(config resolver.Config) (resolver.Resolver, error) {
		for setting, path := range t.Files(config.Settings) {
			if isOwnFile(path, dataDir) {
				return nil, fmt.Errorf("%s is one of the service's own files", setting)
			}
		}
		return open(config)
	}
	return t
}

func isOwnFile(path, dataDir string) bool {
	named, err := os.Stat(path)
	if err != nil {
		return false
	}
	for _, name := range []string{databaseFile, databaseFile + "-wal", databaseFile + "-shm", secretFile} {
		if own, err := os.Stat(filepath.Join(dataDir, name)); err == nil && os.SameFile(named, own) {
			return true
		}
	}
	return false
}
