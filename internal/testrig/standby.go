package testrig

import (
	"path/filepath"
	"testing"
)

// StartStandby serves a replica that follows a PostgreSQL server.
func StartStandby(t testing.TB, primary *Database) *Database {
	t.Helper()
	folder, unprivileged := unprivilegedFolder(t)
	data := filepath.Join(folder, "data")
	Run(t, unprivileged(Program(t, "pg_basebackup", "postgresql"), "-d", primary.URL, "-D", data, "--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	return servePostgres(t, folder, unprivileged)
}
