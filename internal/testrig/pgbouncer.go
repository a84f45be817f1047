package testrig

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// StartPgBouncer puts a pool in transaction mode before a PostgreSQL server, and returns its address. With
// one connection to the server, all clients share a session.
func StartPgBouncer(t testing.TB, db *Database, connections int) string {
	t.Helper()
	program, address := Program(t, "pgbouncer", "pgbouncer"), FreeAddress(t)
	folder, unprivileged := unprivilegedFolder(t)
	users := WriteFile(t, folder, "users", fmt.Sprintf("%q %q\n", "keeper", databasePassword))
	config := WriteFile(t, folder, "pgbouncer.ini", fmt.Sprintf(`[databases]
* = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = plain
auth_file = %s
pool_mode = transaction
default_pool_size = %d
`, db.Settings["Port"], Port(address), users, connections))
	Check(t, errors.Join(os.Chmod(users, 0o644), os.Chmod(config, 0o644)))
	Start(t, address, func() *exec.Cmd { return unprivileged(program, config) })
	return address
}
