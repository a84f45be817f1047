package sql

import (
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func (s server) addresses(t *testing.T) {
	s.table(t, "addressed", s.serial, nil)
	s.Run(t, `INSERT INTO addressed (login) VALUES ('ada')`)
	database := s.Settings["Database"]
	spellings := []resolver.Settings{
		{"Server": "/" + filepath.Dir(database), "Database": filepath.Base(database)},
		{"Server": "/", "Database": database[1:]},
		{"Database": database + "?timeout=5"},
	}
	if s.Process != nil {
		exported := resolver.Settings{"Password": url.QueryEscape(s.Settings["Password"])}
		fromEduMFA(exported)
		spellings = []resolver.Settings{
			{"Server": s.Process.Address, "Port": ""},
			{"Server": s.Process.Address},
			{"Database": database + "?connect_timeout=5"},
			exported,
		}
	}
	for _, spelling := range spellings {
		wantNames(t, s.open(t, testrig.With(spelling, resolver.Settings{"Table": "addressed"})), resolver.Query{}, "ada")
	}
}

func (s server) libpqParams(t *testing.T) {
	s.table(t, "reached", s.serial, nil)
	closed := testrig.FreeAddress(t)
	for params, changes := range map[string]resolver.Settings{
		"keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=1000": nil,
		"keepalives=0&gssencmode=disable&ssl_min_protocol_version=TLSv1.2&fallback_application_name=x":   nil,
		"options=-c%20statement_timeout%3D9000&target_session_attrs=read-write":                          nil,
		"hostaddr=127.0.0.1":                            {"Server": "db.invalid"},
		"hostaddr=127.0.0.1&sslmode=disable":            {"Server": ""},
		"host=" + closed + "&host=" + s.Process.Address: {"Server": "", "Port": ""},
	} {
		r := s.open(t, testrig.With(resolver.Settings{"Table": "reached", "conParams": params}, changes))
		if _, err := r.(resolver.Prober).Probe(t.Context()); err != nil {
			t.Errorf("%s: %v", params, err)
		}
	}
	_, err := s.open(t, resolver.Settings{"Table": "reached", "conParams": "typo=1"}).Find(t.Context(), "a")
	wantOutage(t, err, "conParams")
}

func (s server) pgBouncer(t *testing.T) {
	port := testrig.Port(testrig.StartPgBouncer(t, s.Database, 2))
	conform(t, func(t *testing.T) resolver.Resolver {
		return s.table(t, "bounced", s.serial, resolver.Settings{"Port": port})
	})
}

func TestAnAddressIsRefusedByName(t *testing.T) {
	good := resolver.Settings{"Driver": "postgresql", "Server": "db", "Database": "d", "Table": "t", "Map": usualMap}
	for want, changes := range map[string]resolver.Settings{
		"two different ports": {"Server": "db:1", "Port": "2"},
		"host:port":           {"Server": "db:name"},
		"put the user in":     {"Server": "user:secret@db"},
		"put the password in": {"Database": "d?password=secret"},
		"gssencmode":          {"conParams": "gssencmode=require"},
		"sslcrl":              {"conParams": "sslcrl=/etc/revoked.pem"},
		"IP addresses":        {"conParams": "hostaddr=elsewhere"},
	} {
		if _, err := parseSettings(testrig.With(good, changes)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: want an error that says %q, got %v", changes, want, err)
		}
	}
	for _, changes := range []resolver.Settings{{"Server": "db:1"}, {"Database": "d?host=other"}, {"conParams": "hostaddr=192.0.2.1"}} {
		if slices.Equal(servers(good), servers(testrig.With(good, changes))) {
			t.Errorf("%v does not count as another server", changes)
		}
	}
}
