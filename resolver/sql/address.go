package sql

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// eduMFA pastes the settings into one URL, Driver://User:Password@Server:Port/Database?conParams, so a
// part may stand in its neighbour's setting. This file takes them apart again.

func readAddress(r *backend.Reader) sqlconn.Address {
	address := sqlconn.Address{
		Family:   sqlconn.FamilyOf(r.Text("Driver")),
		Host:     r.Text("Server"),
		Port:     r.Int("Port", 0, 0),
		Database: r.Required("Database"),
		User:     r.Text("User"),
		Password: r.Raw("Password"),
		RawText:  true,
	}
	query := strings.TrimPrefix(r.Text("conParams"), "?")
	if address.Family == sqlconn.SQLite {
		address.Database = sqlitePath(address.Host, address.Database)
	} else {
		var inDatabase string
		address.Database, inDatabase, _ = strings.Cut(address.Database, "?")
		query = inDatabase + "&" + query
		splitServer(r, &address)
	}

	var err error
	if address.Params, err = url.ParseQuery(query); err != nil {
		r.Failf("conParams must look like name=value&name=value")
	}
	if address.Params.Has("password") {
		r.Failf("conParams and Database are shown to administrators; put the password in Password")
	}
	return address
}

// splitServer reads host:port and [::1].
func splitServer(r *backend.Reader, address *sqlconn.Address) {
	if strings.HasPrefix(address.Host, "/") { // The folder of a socket.
		return
	}
	if strings.Contains(address.Host, "@") {
		r.Failf("Server is shown to administrators; put the user in User and the password in Password")
	}
	host, portText, err := net.SplitHostPort(address.Host)
	if err != nil {
		address.Host = strings.Trim(address.Host, "[]")
		return
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		r.Failf("Server must be a host, or host:port")
	} else if address.Port != 0 && address.Port != int(port) {
		r.Failf("Server and Port name two different ports")
	}
	address.Host, address.Port = host, int(port)
}

var trailingParams = regexp.MustCompile(`\?\w+=[^/]*$`)

// sqlitePath takes a Server that starts with a slash for the file's folder. A Database that is the whole
// path of a file stands as it is.
func sqlitePath(server, database string) string {
	_, err := os.Stat(database)
	exists := err == nil
	if !exists {
		database = trailingParams.ReplaceAllString(database, "")
	}
	if !strings.HasPrefix(server, "/") || exists && filepath.IsAbs(database) {
		return database
	}
	return filepath.Join(server, database)
}

// servers counts the parameters as part of the address, since they can name another host.
func servers(raw resolver.Settings) []string {
	target := readAddress(backend.NewReader(raw))
	server := fmt.Sprintf("%s %q %d", target.Family, strings.ToLower(target.Host), target.Port)
	for _, param := range []string{"host", "hostaddr", "port", "service", "servicefile", "unix_socket"} {
		server += fmt.Sprintf(" %q", target.Params[param])
	}
	return []string{server}
}

func files(raw resolver.Settings) map[string]string {
	if target := readAddress(backend.NewReader(raw)); target.Family == sqlconn.SQLite {
		return map[string]string{"Database": target.Database}
	}
	return nil
}

var percentEscape = regexp.MustCompile(`%[[:xdigit:]]{2}`)

// fromEduMFA decodes the user and the password, as SQLAlchemy does when it reads the URL. A percent sign
// that starts no escape stands for itself.
func fromEduMFA(settings resolver.Settings) (warnings []string) {
	for _, name := range []string{"User", "Password"} {
		decoded := percentEscape.ReplaceAllStringFunc(settings[name], func(escape string) string {
			character, _ := url.PathUnescape(escape) // The pattern admits no other.
			return character
		})
		if decoded != settings[name] {
			settings[name] = strings.ToValidUTF8(decoded, "\ufffd")
			warnings = append(warnings, name+" is percent-encoded, as eduMFA wants it, and is stored decoded")
		}
	}
	return warnings
}
