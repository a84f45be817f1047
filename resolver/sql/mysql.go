package sql

import (
	"cmp"
	"crypto/tls"
	"database/sql/driver"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/text"
)

type mysqlDialect struct{}

// connector takes PyMySQL's names in conParams. The Go driver's own are not passed on, since some of
// them let a server read this host's files.
func (mysqlDialect) connector(a address) (driver.Connector, error) {
	config := mysql.NewConfig()
	config.User, config.Passwd, config.DBName = a.user, a.password, a.database
	config.Net, config.Addr = "tcp", net.JoinHostPort(cmp.Or(a.host, "localhost"), strconv.Itoa(cmp.Or(a.port, 3306)))
	config.Logger = &mysql.NopLogger{}
	// A lax server would cut a hash to fit its column, and report success.
	config.Params = map[string]string{"sql_mode": "CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')"}
	for name := range a.params {
		switch name {
		case "unix_socket":
			config.Net, config.Addr = "unix", a.params.Get(name)
		case "charset", "use_unicode", "connect_timeout": // The connection is always UTF-8, under poolTimeout.
		case "ssl", "ssl_ca", "ssl_cert", "ssl_key":
		default:
			return nil, fmt.Errorf("conParams %q is not supported; use unix_socket, ssl, ssl_ca, ssl_cert or ssl_key", name)
		}
	}
	var err error
	if config.TLS, err = mysqlTLS(a); err != nil {
		return nil, err
	}
	return mysql.NewConnector(config)
}

func mysqlTLS(a address) (*tls.Config, error) {
	on, ok := text.Bool(cmp.Or(a.params.Get("ssl"), "false"))
	if !ok {
		return nil, fmt.Errorf("conParams ssl must be true or false")
	}
	if !on && !a.params.Has("ssl_ca") && !a.params.Has("ssl_cert") {
		return nil, nil
	}
	roots, err := certs.Roots(a.params.Get("ssl_ca"))
	if err != nil {
		return nil, fmt.Errorf("conParams ssl_ca: %w", err)
	}
	config := &tls.Config{ServerName: cmp.Or(a.host, "localhost"), RootCAs: roots}
	if a.params.Has("ssl_cert") {
		pair, err := tls.LoadX509KeyPair(a.params.Get("ssl_cert"), a.params.Get("ssl_key"))
		if err != nil {
			return nil, fmt.Errorf("conParams ssl_cert and ssl_key are no readable PEM pair")
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func (mysqlDialect) quote(identifier string) string { return quoteWith("`", identifier) }

func (mysqlDialect) placeholder(int) string { return "?" }

func (mysqlDialect) asText(c column) string {
	if c.kind == bytesColumn {
		return "CONVERT(" + c.quoted + " USING latin1)"
	}
	return "CONVERT(" + c.quoted + " USING utf8mb4)"
}

func (d mysqlDialect) like(s *statement, c column, pattern string) {
	if c.kind == bytesColumn {
		likeASCII(s, "LOWER("+d.asText(c)+")", pattern)
		return
	}
	// LOWER keeps a final sigma, which the pattern has lost.
	s.add("LOWER(", d.asText(c), ") LIKE ").bind(strings.ReplaceAll(pattern, "σ", "_")).add(" ESCAPE '!'")
}
