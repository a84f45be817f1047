package sql

import (
	"cmp"
	"database/sql/driver"
	"regexp"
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
	columns map[string]string
	where   []term
	// encoding is that of byte columns. clientEncoding, unless nil, is that of text in a database that
	// does not know its own.
	encoding, clientEncoding encoding.Encoding
	hashType                 passhash.Type
	schema                   resolver.Schema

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
		tableName:   r.Required("Table"),
		columns:     r.FieldMap("Map"),
		encoding:    readEncoding(r, "Encoding", cmp.Or(r.Text("Encoding"), "latin1")),
		hashType:    passhash.Type(strings.ToUpper(r.Text("Password_Hash_Type"))),
		poolSize:    r.Int("poolSize", 5, 1),
		poolRecycle: r.Seconds("poolRecycle", 2*time.Hour, -time.Second),
		timeout:     r.Seconds("poolTimeout", 10*time.Second, time.Millisecond),
	}
	s.schema = resolver.Schema{
		Stateless:  true,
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
	s.database = target.Database
	if name := target.Params.Get("client_encoding"); !namesNoLegacyEncoding.MatchString(name) {
		s.clientEncoding = readEncoding(r, "client_encoding", name)
	}
	s.dialect = dialects[s.family]
	if s.dialect == nil {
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

var (
	namesNoLegacyEncoding = regexp.MustCompile(`^(?i:|auto|unicode|utf[-_]?8|sql_ascii)$`)
	// postgresSpellings turns PostgreSQL's names of encodings into those of the web.
	postgresSpellings = strings.NewReplacer("win866", "ibm866", "win", "windows-", "latin9", "l9", "latin7", "iso-8859-13",
		"latin8", "iso-8859-14", "latin10", "iso-8859-16", "koi8r", "koi8-r", "koi8u", "koi8-u")
)

func readEncoding(r *backend.Reader, setting, name string) encoding.Encoding {
	name = strings.ToLower(strings.ReplaceAll(name, "_", "-"))
	// Python, whose names operators bring, also spells these "latin-1" and "utf8mb4".
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.TrimSuffix(name, "mb4"), postgresSpellings.Replace(name)} {
		if found, err := htmlindex.Get(spelling); err == nil {
			return found
		}
	}
	r.Failf("%s %q is not known; use one such as latin1 or utf8", setting, name)
	return nil
}
