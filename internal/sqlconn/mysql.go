package sqlconn

import (
	"cmp"
	"crypto/tls"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/go-sql-driver/mysql"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/text"
)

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
		case "charset", "collation", "use_unicode", "binary_prefix": // The connection is always UTF-8.
		case "connect_timeout", "read_timeout", "write_timeout", "autocommit": // The caller bounds its time, and commits.
		case "ssl", "ssl_ca", "ssl_cert", "ssl_key", "ssl_verify_cert", "ssl_verify_identity", "ssl_check_hostname", "ssl_disabled":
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

// mysqlTLS always verifies the server's certificate and name, whatever PyMySQL's switches for that say.
func (a Address) mysqlTLS() (*tls.Config, error) {
	switches := map[string]bool{}
	for _, name := range []string{"ssl", "ssl_verify_cert", "ssl_verify_identity", "ssl_check_hostname", "ssl_disabled"} {
		on, ok := text.Bool(cmp.Or(a.Params.Get(name), "false"))
		if !ok {
			return nil, fmt.Errorf("the parameter %s must be true or false", name)
		}
		switches[name] = on
	}
	verifies := switches["ssl_verify_cert"] || switches["ssl_verify_identity"] || switches["ssl_check_hostname"]
	wanted := switches["ssl"] || verifies || a.Params.Has("ssl_ca") || a.Params.Has("ssl_cert")
	if !wanted {
		return nil, nil
	}
	if switches["ssl_disabled"] {
		return nil, errors.New("the parameter ssl_disabled contradicts the others that start with ssl")
	}
	roots, err := certs.Roots(a.Params.Get("ssl_ca"))
	if err != nil {
		return nil, fmt.Errorf("the parameter ssl_ca: %w", err)
	}
	config := &tls.Config{ServerName: cmp.Or(a.Host, "localhost"), RootCAs: roots}
	if a.Params.Has("ssl_cert") {
		pair, err := certs.Pair(a.Params.Get("ssl_cert"), a.Params.Get("ssl_key"))
		if err != nil {
			return nil, errors.New("the parameters ssl_cert and ssl_key are no readable PEM pair")
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
