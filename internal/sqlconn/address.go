package sqlconn

import (
	"cmp"
	"crypto/tls"
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"modernc.org/sqlite"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/text"
)

// Family is a kind of database. The zero Family is one that is not supported.
type Family string

// The families.
const (
	SQLite   Family = "sqlite"
	Postgres Family = "postgresql"
	MySQL    Family = "mysql"
)

// FamilyOf reads SQLAlchemy's driver names, such as mysql+pymysql.
func FamilyOf(driverName string) Family {
	name, _, _ := strings.Cut(strings.ToLower(driverName), "+")
	return map[string]Family{"sqlite": SQLite, "postgres": Postgres, "postgresql": Postgres, "mysql": MySQL, "mariadb": MySQL}[name]
}

// Quote quotes the name of a table or a column.
func (f Family) Quote(identifier string) string {
	mark := `"`
	if f == MySQL {
		mark = "`"
	}
	return mark + strings.ReplaceAll(identifier, mark, mark+mark) + mark
}

// Address is where another program's database is, in SQLAlchemy's terms.
type Address struct {
	Family                         Family
	Host, Database, User, Password string
	Port                           int
	Params                         url.Values
	// ReadOnly and Timeout are for SQLite: how its file is opened, and how long a lock is waited for.
	ReadOnly bool
	Timeout  time.Duration
}

// Connector checks the address without connecting.
func (a Address) Connector() (driver.Connector, error) {
	switch a.Family {
	case SQLite:
		return a.sqlite()
	case Postgres:
		return a.postgres()
	case MySQL:
		return a.mysql()
	}
	return nil, errors.New("the driver is not supported; use sqlite, postgresql, mysql or mariadb")
}

func (a Address) sqlite() (driver.Connector, error) {
	params := url.Values{
		"mode":          {"rw"}, // A mistyped path must not create a database.
		"_dqs":          {"0"},  // Nor may a mistyped column be read as a string.
		"_txlock":       {"immediate"},
		"_pragma":       {"cache_size(-512)"}, // KiB for each connection. The system caches the file anyway.
		"_busy_timeout": {strconv.FormatInt(a.Timeout.Milliseconds(), 10)},
	}
	if a.ReadOnly {
		params.Set("mode", "ro")
	}
	return sqlite.NewConnector("file:" + url.PathEscape(a.Database) + "?" + params.Encode())
}

func (a Address) postgres() (driver.Connector, error) {
	target, params := url.URL{Scheme: "postgres", User: url.User(a.User), Path: "/" + a.Database}, url.Values{}
	maps.Copy(params, a.Params)
	port := strconv.Itoa(cmp.Or(a.Port, 5432))
	switch {
	case strings.HasPrefix(a.Host, "/"):
		params.Set("host", a.Host)
		params.Set("port", port)
	case a.Host != "":
		target.Host = net.JoinHostPort(a.Host, port)
	}
	params.Set("client_encoding", "UTF8")
	target.RawQuery = strings.ReplaceAll(params.Encode(), "+", "%20")
	config, err := pgx.ParseConfig(target.String())
	if err != nil {
		return nil, errors.New("the server, the port and the parameters do not make a PostgreSQL address: " + err.Error())
	}
	// Set last, so that the host's PGPASSWORD or .pgpass is never sent to a server that the API named.
	config.Password = a.Password
	return stdlib.GetConnector(*config), nil
}

// mysql takes PyMySQL's parameters. The Go driver's own are not passed on, since some of them let a
// server read this host's files.
func (a Address) mysql() (driver.Connector, error) {
	config := mysql.NewConfig()
	config.User, config.Passwd, config.DBName = a.User, a.Password, a.Database
	config.Net, config.Addr = "tcp", net.JoinHostPort(cmp.Or(a.Host, "localhost"), strconv.Itoa(cmp.Or(a.Port, 3306)))
	config.Logger = &mysql.NopLogger{}
	// A lax server would cut a hash to fit its column, and report success.
	config.Params = map[string]string{"sql_mode": "CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')"}
	for name := range a.Params {
		switch name {
		case "unix_socket":
			config.Net, config.Addr = "unix", a.Params.Get(name)
		case "charset", "use_unicode", "connect_timeout": // The connection is always UTF-8, and the caller bounds its time.
		case "ssl", "ssl_ca", "ssl_cert", "ssl_key":
		default:
			return nil, fmt.Errorf("the parameter %q is not supported; use unix_socket, ssl, ssl_ca, ssl_cert or ssl_key", name)
		}
	}
	var err error
	if config.TLS, err = a.mysqlTLS(); err != nil {
		return nil, err
	}
	return mysql.NewConnector(config)
}

func (a Address) mysqlTLS() (*tls.Config, error) {
	on, ok := text.Bool(cmp.Or(a.Params.Get("ssl"), "false"))
	if !ok {
		return nil, errors.New("the parameter ssl must be true or false")
	}
	if !on && !a.Params.Has("ssl_ca") && !a.Params.Has("ssl_cert") {
		return nil, nil
	}
	roots, err := certs.Roots(a.Params.Get("ssl_ca"))
	if err != nil {
		return nil, fmt.Errorf("the parameter ssl_ca: %w", err)
	}
	config := &tls.Config{ServerName: cmp.Or(a.Host, "localhost"), RootCAs: roots}
	if a.Params.Has("ssl_cert") {
		pair, err := tls.LoadX509KeyPair(a.Params.Get("ssl_cert"), a.Params.Get("ssl_key"))
		if err != nil {
			return nil, errors.New("the parameters ssl_cert and ssl_key are no readable PEM pair")
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
