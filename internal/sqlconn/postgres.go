package sqlconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/realmkeep/realmkeep/internal/text"
)

// RawEncoding is that of a PostgreSQL database which does not know what its bytes mean.
const RawEncoding = "SQL_ASCII"

func (a Address) postgres() (driver.Connector, error) {
	params := url.Values{}
	maps.Copy(params, a.Params)
	if a.Host != "" && !params.Has("host") {
		params.Set("host", a.Host)
	}
	if a.Port != 0 && !params.Has("port") {
		params.Set("port", strconv.Itoa(a.Port))
	}
	joinHosts(params)
	// The server converts from any encoding that it knows.
	params.Set("client_encoding", "UTF8")
	target := url.URL{Scheme: "postgres", User: url.User(a.User), Path: "/" + a.Database}
	config, err := PostgresConfig(target, params)
	if err != nil {
		return nil, errors.New("the server, the port and the parameters do not make a PostgreSQL address: " + err.Error())
	}
	// Set last, so that the host's PGPASSWORD or .pgpass is never sent to a server that the API named.
	config.Password = a.Password
	// A prepared statement is lost behind PgBouncer in transaction mode, and breaks when a column is altered.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	if a.RawText {
		return stdlib.GetConnector(*config, stdlib.OptionAfterConnect(takeRawText)), nil
	}
	return stdlib.GetConnector(*config), nil
}

func takeRawText(ctx context.Context, conn *pgx.Conn) error {
	if conn.PgConn().ParameterStatus("server_encoding") != RawEncoding {
		return nil
	}
	_, err := conn.Exec(ctx, "SET client_encoding = "+RawEncoding)
	return err
}

// joinHosts turns SQLAlchemy's host=a:1&host=b:2 into libpq's host=a,b&port=1,2.
func joinHosts(params url.Values) {
	if len(params["host"]) == 0 {
		return
	}
	var hosts, ports []string
	for _, address := range params["host"] {
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			host, port = address, cmp.Or(params.Get("port"), "5432")
		}
		hosts, ports = append(hosts, host), append(ports, port)
	}
	params.Set("host", strings.Join(hosts, ","))
	params.Set("port", strings.Join(ports, ","))
}

// PostgresConfig is pgx.ParseConfig with those of libpq's parameters that pgx would send to the server as
// settings. It changes params.
func PostgresConfig(target url.URL, params url.Values) (*pgx.ConnConfig, error) {
	own, err := takeLibpqParams(params)
	if err != nil {
		return nil, err
	}
	if target.Host == "" && !params.Has("host") && own.addresses != nil {
		params.Set("host", strings.Join(own.addresses, ","))
	}
	target.RawQuery = strings.ReplaceAll(params.Encode(), "+", "%20")
	config, err := pgx.ParseConfig(target.String())
	if err != nil {
		return nil, err
	}
	return config, own.apply(config)
}

// libpqParams are the parameters that pgx lacks.
type libpqParams struct {
	keepAlive      net.KeepAliveConfig
	addresses      []string
	minTLS, maxTLS uint16
}

// tlsVersions has nothing below 1.2, which is never spoken.
var tlsVersions = map[string]uint16{
	"": 0, "tlsv1": tls.VersionTLS12, "tlsv1.1": tls.VersionTLS12, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13,
}

// takeLibpqParams removes the parameters that it reads. One that asks for a protection which is not built is refused.
func takeLibpqParams(params url.Values) (libpqParams, error) {
	var mistakes []error
	take := func(name string) string {
		defer params.Del(name)
		return params.Get(name)
	}
	number := func(name string, fallback int) int {
		value, err := strconv.ParseUint(cmp.Or(take(name), strconv.Itoa(fallback)), 10, 31)
		if err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s must be a whole number", name))
		}
		return int(value)
	}
	tlsVersion := func(name string) uint16 {
		version, known := tlsVersions[strings.ToLower(take(name))]
		if !known {
			mistakes = append(mistakes, fmt.Errorf("%s must be TLSv1.2 or TLSv1.3", name))
		}
		return version
	}

	own := libpqParams{
		keepAlive: net.KeepAliveConfig{
			Enable:   number("keepalives", 1) != 0,
			Idle:     time.Duration(number("keepalives_idle", 0)) * time.Second,
			Interval: time.Duration(number("keepalives_interval", 0)) * time.Second,
			Count:    number("keepalives_count", 0),
		},
		addresses: text.List(take("hostaddr")),
		minTLS:    tlsVersion("ssl_min_protocol_version"),
		maxTLS:    tlsVersion("ssl_max_protocol_version"),
	}
	if number("requiressl", 0) != 0 && !params.Has("sslmode") {
		params.Set("sslmode", "require")
	}
	if name := take("fallback_application_name"); name != "" && !params.Has("application_name") {
		params.Set("application_name", name)
	}
	if !slices.Contains([]string{"", "disable", "prefer"}, take("gssencmode")) {
		mistakes = append(mistakes, errors.New("gssencmode can only be disable or prefer, since Kerberos is not supported"))
	}
	for _, name := range []string{"sslcrl", "sslcrldir", "requirepeer"} {
		if take(name) != "" {
			mistakes = append(mistakes, fmt.Errorf("%s is not supported", name))
		}
	}
	// These change no answer, and every query has a time limit of its own.
	for _, name := range []string{"tcp_user_timeout", "sslcompression", "gsslib", "gssdelegation", "load_balance_hosts"} {
		take(name)
	}
	return own, errors.Join(mistakes...)
}

func (p libpqParams) apply(config *pgx.ConnConfig) error {
	dialer := &net.Dialer{KeepAliveConfig: p.keepAlive}
	if !p.keepAlive.Enable {
		dialer.KeepAlive = -1
	}
	config.DialFunc = dialer.DialContext

	// With sslmode=prefer, each host stands twice.
	hosts, tlsConfigs := []string{config.Host}, []*tls.Config{config.TLSConfig}
	for _, fallback := range config.Fallbacks {
		hosts, tlsConfigs = append(hosts, fallback.Host), append(tlsConfigs, fallback.TLSConfig)
	}
	for _, tlsConfig := range tlsConfigs {
		if tlsConfig != nil {
			tlsConfig.MinVersion, tlsConfig.MaxVersion = p.minTLS, p.maxTLS
		}
	}
	if p.addresses == nil {
		return nil
	}
	return p.resolveTo(config, slices.Compact(hosts))
}

// resolveTo makes hostaddr the address of each host, whose name is still the one that a certificate must have.
func (p libpqParams) resolveTo(config *pgx.ConnConfig, hosts []string) error {
	if len(hosts) != len(p.addresses) {
		return errors.New("hostaddr needs one address for each host")
	}
	for _, address := range p.addresses {
		if _, err := netip.ParseAddr(address); err != nil {
			return errors.New("hostaddr must hold IP addresses")
		}
	}
	config.LookupFunc = func(_ context.Context, host string) ([]string, error) {
		return []string{p.addresses[slices.Index(hosts, host)]}, nil
	}
	return nil
}
