package app

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/flatfile"
	"github.com/realmkeep/realmkeep/resolver/ldap"
	"github.com/realmkeep/realmkeep/resolver/local"
	"github.com/realmkeep/realmkeep/resolver/sql"
)

// BuiltInTypes is the one list of back ends.
func BuiltInTypes(db *store.Store, dataDir string) map[string]resolver.Type {
	return map[string]resolver.Type{
		"ldapresolver":   offOwnFiles(ldap.Type(), "TLS_CA_FILE", dataDir),
		"sqlresolver":    offOwnFiles(sql.Type(), "Database", dataDir),
		"passwdresolver": offOwnFiles(flatfile.Type(), "fileName", dataDir),
		"localresolver":  local.Type(db),
	}
}

// offOwnFiles keeps a resolver from the service's own database, where it could read and replace the
// administrators' hashes, and where closing the file would drop SQLite's locks.
func offOwnFiles(t resolver.Type, pathSetting, dataDir string) resolver.Type {
	open := t.Open
	t.Open = func(config resolver.Config) (resolver.Resolver, error) {
		if named, err := os.Stat(strings.TrimSpace(config.Settings[pathSetting])); err == nil && dataDir != "" {
			for _, name := range []string{databaseFile, databaseFile + "-wal", databaseFile + "-shm", secretFile} {
				if own, err := os.Stat(filepath.Join(dataDir, name)); err == nil && os.SameFile(named, own) {
					return nil, fmt.Errorf("%s is one of the service's own files", pathSetting)
				}
			}
		}
		return open(config)
	}
	return t
}
