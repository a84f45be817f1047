package sql

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"net/url"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

const (
	fieldPassword = resolver.FieldPassword
	// fieldKey is the user's id in the type that the table has for it.
	fieldKey = "id"
)

type settings struct {
	family    sqlconn.Family
	dialect   dialect
	connector driver.Connector
	// database is the name of the database, or for SQLite its path.
	database  string
	tableName string
	// columns are by field, with the name, the id and the password.
	columns  map[string]string
	where    []term
	encoding encoding.Encoding
	hashType passhash.Type
	schema   resolver.Schema

	poolSize    int
	poolRecycle time.Duration
	timeout     time.Duration
}

func parseSettings(raw resolver.Settings) (settings, error) {
	r := backend.NewReader(raw)
	s := readSettings(r)
	return s, r.Err()
}

func readSettings(r *backend.Reader) settings {
	s := settings{
		family:      sqlconn.FamilyOf(r.Required("Driver")),
		database:    r.Text("Database"),
		tableName:   r.Required("Table"),
		columns:     r.FieldMap("Map"),
		encoding:    readEncoding(r),
		hashType:    passhash.Type(strings.ToUpper(r.Text("Password_Hash_Type"))),
		poolSize:    r.Int("poolSize", 5, 1),
		poolRecycle: r.Seconds("poolRecycle", 2*time.Hour, -time.Second),
		timeout:     r.Seconds("poolTimeout", 10*time.Second, time.Millisecond),
	}
	s.schema = resolver.Schema{
		Fields:     readFields(r, s.columns),
		NameSource: strings.ToLower(s.columns[resolver.FieldName]),
		Editable:   r.Bool("Editable", false),
		Limit:      r.Int("Limit", 100, 0),
		CacheFor:   r.Seconds("CACHE_TIMEOUT", 0, 0),
		Ordered:    true,
	}
	if s.hashType != "" && !s.hashType.Known() {
		r.Failf("Password_Hash_Type %q is not supported; leave it empty, or use one such as BCRYPT or SSHA256", s.hashType)
	}
	var err error
	if s.where, err = parseWhere(r.Text("Where")); err != nil {
		r.Failf("Where: %v", err)
	}
	for _, t := range s.where {
		if strings.EqualFold(t.column, s.columns[fieldPassword]) && t.value != "" {
			r.Failf("Where cannot compare the password's column with a value, which would give hashes away")
		}
	}
	target := readAddress(r)
	target.ReadOnly, target.Timeout = !s.schema.Editable, s.timeout
	if s.dialect = dialects[s.family]; s.dialect == nil {
		r.Failf("Driver %q is not supported; use sqlite, postgresql, mysql or mariadb", r.Text("Driver"))
	} else if s.connector, err = target.Connector(); err != nil {
		r.Failf("conParams: %v", err)
	}
	return s
}

func readFields(r *backend.Reader, columns map[string]string) map[string]resolver.Field {
	if columns[resolver.FieldID] == "" || columns[resolver.FieldName] == "" {
		r.Failf("Map must name the columns of userid and username")
	}
	delete(columns, fieldKey)
	fields := map[string]resolver.Field{fieldKey: {Source: strings.ToLower(columns[resolver.FieldID]), ReadOnly: true}}
	for field, column := range columns {
		if field != fieldPassword && strings.EqualFold(column, columns[fieldPassword]) {
			r.Failf("Map gives the password's column to %q too, which would show the hashes", field)
		}
		if field != fieldPassword && field != resolver.FieldID && field != resolver.FieldName {
			fields[field] = resolver.Field{
				Source:   strings.ToLower(column),
				Login:    strings.EqualFold(column, columns[resolver.FieldName]),
				ReadOnly: strings.EqualFold(column, columns[resolver.FieldID]),
			}
		}
	}
	return fields
}

func readEncoding(r *backend.Reader) encoding.Encoding {
	name := strings.ReplaceAll(cmp.Or(r.Text("Encoding"), "latin1"), "_", "-")
	// Python, whose names operators bring, also spells these "latin-1" and "utf8mb4".
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.TrimSuffix(name, "mb4")} {
		if found, err := htmlindex.Get(spelling); err == nil {
			return found
		}
	}
	r.Failf("Encoding %q is not known; use one such as latin1 or utf8", name)
	return nil
}

func readAddress(r *backend.Reader) sqlconn.Address {
	params, err := url.ParseQuery(strings.TrimPrefix(r.Text("conParams"), "?"))
	if err != nil {
		r.Failf("conParams must look like name=value&name=value")
	}
	if params.Has("password") {
		r.Failf("conParams is shown to administrators; put the password in Password")
	}
	return sqlconn.Address{
		Family: sqlconn.FamilyOf(r.Text("Driver")), Host: r.Text("Server"), Port: r.Int("Port", 0, 0), Database: r.Required("Database"),
		User: r.Text("User"), Password: r.Raw("Password"), Params: params,
	}
}

// servers counts conParams as part of the address, since they can name another host.
func servers(raw resolver.Settings) []string {
	target := readAddress(backend.NewReader(raw))
	server := fmt.Sprintf("%s %q %d", target.Family, strings.ToLower(target.Host), target.Port)
	for _, param := range []string{"host", "port", "service", "servicefile", "unix_socket"} {
		server += fmt.Sprintf(" %q", target.Params[param])
	}
	return []string{server}
}
