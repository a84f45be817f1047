package sql

import (
	"cmp"
	"database/sql/driver"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

type postgresDialect struct{}

func (postgresDialect) connector(a address) (driver.Connector, error) {
	target := url.URL{Scheme: "postgres", User: url.User(a.user), Path: "/" + a.database}
	port := strconv.Itoa(cmp.Or(a.port, 5432))
	switch {
	case strings.HasPrefix(a.host, "/"):
		a.params.Set("host", a.host)
		a.params.Set("port", port)
	case a.host != "":
		target.Host = net.JoinHostPort(a.host, port)
	}
	a.params.Set("client_encoding", "UTF8")
	target.RawQuery = strings.ReplaceAll(a.params.Encode(), "+", "%20")
	config, err := pgx.ParseConfig(target.String())
	if err != nil {
		return nil, errors.New("Server, Port and conParams do not make a PostgreSQL address: " + err.Error())
	}
	// Set last, so that the host's PGPASSWORD or .pgpass is never sent to a server that the API named.
	config.Password = a.password
	return stdlib.GetConnector(*config), nil
}

func (postgresDialect) quote(identifier string) string { return quoteWith(`"`, identifier) }

func (postgresDialect) placeholder(position int) string { return "$" + strconv.Itoa(position) }

func (postgresDialect) asText(c column) string {
	if c.kind == bytesColumn {
		return "encode(" + c.quoted + ", 'escape')"
	}
	return c.quoted + "::text"
}

func (d postgresDialect) like(s *statement, c column, pattern string) {
	if c.kind == bytesColumn {
		likeASCII(s, "lower("+d.asText(c)+")", strings.ReplaceAll(pattern, `\`, "%"))
		return
	}
	// In the C locale lower() knows only ASCII, so the pattern's other letters are lowered by name.
	var others, lower []rune
	for _, letter := range pattern {
		for other := unicode.SimpleFold(letter); letter > unicode.MaxASCII && other != letter; other = unicode.SimpleFold(other) {
			others, lower = append(others, other), append(lower, letter)
		}
	}
	if len(others) == 0 {
		s.add("lower(", d.asText(c), ")")
	} else {
		s.add("translate(lower(", d.asText(c), "), ").bind(string(others)).add(", ").bind(string(lower)).add(")")
	}
	s.add(" LIKE ").bind(pattern).add(" ESCAPE '!'")
}
