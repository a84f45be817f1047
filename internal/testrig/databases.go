package testrig

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // The driver "pgx".
	_ "modernc.org/sqlite"             // The driver "sqlite".

	"github.com/realmkeep/realmkeep/resolver"
)

// databasePassword has the characters that break a URL that is put together carelessly.
const databasePassword = "p@ss/w:rd?#%&"

// Database is an SQL database with an open connection.
type Database struct {
	*sql.DB
	// Process is nil for SQLite.
	Process *Process
	// Settings are those with which a resolver reaches it.
	Settings resolver.Settings
	// URL is for the command line.
	URL string
}

// Run executes a script.
func (d *Database) Run(t testing.TB, script string, args ...any) {
	t.Helper()
	Must(d.Exec(script, args...))(t)
}

func connect(t testing.TB, driver, address string) *sql.DB {
	t.Helper()
	db := Must(sql.Open(driver, address))(t)
	t.Cleanup(func() { db.Close() })
	Eventually(t, "the database answers", func() bool { return db.Ping() == nil })
	return db
}

// NewSQLite makes an empty database file.
func NewSQLite(t testing.TB) *Database {
	t.Helper()
	path := filepath.Join(t.TempDir(), "users 100%?.db")
	return &Database{
		DB:       connect(t, "sqlite", "file:"+url.PathEscape(path)+"?_busy_timeout=10000"),
		Settings: resolver.Settings{"Driver": "sqlite", "Database": path}, URL: "sqlite:///" + path,
	}
}

// StartPostgres serves an empty database in the C locale, where case is hardest to ignore.
func StartPostgres(t testing.TB) *Database {
	t.Helper()
	initdb := Program(t, "initdb", "postgresql")
	folder, unprivileged := unprivilegedFolder(t)
	data := filepath.Join(folder, "data")
	passwordFile := WriteFile(t, folder, "password", databasePassword)
	Check(t, os.Chmod(passwordFile, 0o644))
	Run(t, unprivileged(initdb, "-D", data, "-U", "keeper", "--pwfile", passwordFile, "-A", "password", "-E", "UTF8", "--locale=C", "--no-sync"))
	return servePostgres(t, folder, unprivileged)
}

func servePostgres(t testing.TB, folder string, unprivileged func(string, ...string) *exec.Cmd) *Database {
	t.Helper()
	postgres, data, address := Program(t, "postgres", "postgresql"), filepath.Join(folder, "data"), FreeAddress(t)
	process := Start(t, address, func() *exec.Cmd {
		return unprivileged(postgres, "-D", data, "-h", "127.0.0.1", "-p", Port(address), "-k", folder, "-c", "max_connections=200")
	})
	process.EndsBy(syscall.SIGINT) // SIGTERM would wait for the clients.
	target := url.URL{Scheme: "postgres", User: url.UserPassword("keeper", databasePassword), Host: address, Path: "/postgres"}
	return &Database{connect(t, "pgx", target.String()), process, resolver.Settings{
		"Driver": "postgresql+psycopg2", "Server": "127.0.0.1", "Port": Port(address), "Database": "postgres",
		"User": "keeper", "Password": databasePassword, "conParams": "sslmode=disable",
	}, target.String()}
}

// AnotherURL makes one more empty database on a PostgreSQL server.
func (d *Database) AnotherURL(t testing.TB) string {
	t.Helper()
	return strings.TrimSuffix(d.URL, "postgres") + d.create(t, "")
}

// Another is AnotherURL with options of CREATE DATABASE, and with a connection.
func (d *Database) Another(t testing.TB, options string) *Database {
	t.Helper()
	name := d.create(t, options)
	address := strings.TrimSuffix(d.URL, "postgres") + name
	return &Database{connect(t, "pgx", address), d.Process, With(d.Settings, resolver.Settings{"Database": name}), address}
}

func (d *Database) create(t testing.TB, options string) (name string) {
	t.Helper()
	name = "db_" + strings.ToLower(rand.Text())
	d.Run(t, "CREATE DATABASE "+name+" "+options)
	return name
}

// StartMariaDB serves an empty database.
func StartMariaDB(t testing.TB) *Database {
	t.Helper()
	install, server := Program(t, "mariadb-install-db", "mariadb-server"), Program(t, "mariadbd", "mariadb-server")
	folder, unprivileged := unprivilegedFolder(t)
	address := FreeAddress(t)
	common := []string{"--no-defaults", "--datadir=" + folder + "/data", "--tmpdir=" + folder, "--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=2"}
	Run(t, unprivileged(install, append(common, "--skip-test-db")...))
	setup := WriteFile(t, folder, "setup.sql", "CREATE DATABASE IF NOT EXISTS people CHARACTER SET utf8mb4;\n"+
		"GRANT ALL ON *.* TO keeper@'%' IDENTIFIED BY '"+databasePassword+"';\n")
	Check(t, os.Chmod(setup, 0o644))
	process := Start(t, address, func() *exec.Cmd {
		return unprivileged(server, append(common, "--bind-address=127.0.0.1", "--port="+Port(address),
			"--socket="+folder+"/socket", "--init-file="+setup, "--skip-name-resolve")...)
	})
	config := mysql.NewConfig()
	config.User, config.Passwd, config.Net, config.Addr, config.DBName = "keeper", databasePassword, "tcp", address, "people"
	config.MultiStatements = true
	target := url.URL{Scheme: "mysql+pymysql", User: url.UserPassword("keeper", databasePassword), Host: address, Path: "/people"}
	return &Database{connect(t, "mysql", config.FormatDSN()), process, resolver.Settings{
		"Driver": "mysql+pymysql", "Server": "127.0.0.1", "Port": Port(address), "Database": "people", "User": "keeper", "Password": databasePassword,
	}, target.String()}
}

// unprivilegedFolder is for servers that refuse to run as root.
func unprivilegedFolder(t testing.TB) (string, func(program string, args ...string) *exec.Cmd) {
	t.Helper()
	folder := Must(os.MkdirTemp("", "realmkeep-test-"))(t) // Others cannot reach into t.TempDir.
	t.Cleanup(func() { os.RemoveAll(folder) })
	var credential *syscall.Credential
	if os.Geteuid() == 0 {
		nobody := Must(user.Lookup("nobody"))(t)
		uid, gid := Must(strconv.Atoi(nobody.Uid))(t), Must(strconv.Atoi(nobody.Gid))(t)
		Check(t, os.Chown(folder, uid, gid))
		credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	return folder, func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(program, args...)
		cmd.Dir, cmd.SysProcAttr = folder, &syscall.SysProcAttr{Credential: credential}
		return cmd
	}
}
