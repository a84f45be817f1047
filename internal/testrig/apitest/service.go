package apitest

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

// AdminPassword is that of the local administrator "admin".
const AdminPassword = "Admin-pass-2026"

// Service is a service in the test's process. Its Client is logged in as "admin".
type Service struct {
	Client
	Config server.Config
	// Staff is the database behind the resolver "staff", once Campus has made it.
	Staff *testrig.Database

	mu      sync.RWMutex
	running *server.Server
	log     syncBuffer
}

// Start starts a service with the superuser realm "helpdesk".
func Start(t testing.TB, config server.Config) *Service {
	t.Helper()
	s := &Service{Config: config}
	s.Config.DataDir, s.Config.AdminPassword = cmp.Or(config.DataDir, filepath.Join(t.TempDir(), "data")), AdminPassword
	s.Config.SuperuserRealms, s.Config.Log = []string{"helpdesk"}, slog.New(slog.NewJSONHandler(&s.log, nil))
	s.running = testrig.Must(server.New(t.Context(), s.Config))(t)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.RLock()
		defer s.mu.RUnlock()
		s.running.ServeHTTP(w, r)
	}))
	t.Cleanup(func() {
		front.Close()
		testrig.Check(t, s.running.Close())
	})
	s.Client = Client{T: t, URL: front.URL}.Login("admin", AdminPassword)
	return s
}

// Restart closes the service and opens it again with Config, at the same URL.
func (s *Service) Restart() {
	s.T.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	testrig.Check(s.T, s.running.Close())
	s.running = testrig.Must(server.New(s.T.Context(), s.Config))(s.T)
}

// Server returns the service itself.
func (s *Service) Server() *server.Server { return s.running }

// Log returns what the service has logged.
func (s *Service) Log() string { return s.log.String() }

// Campus adds the sample realms that need no server: "campus" (the SQLite table "staff", then the flat
// file "flat"), "guests" (the local resolver "local") and "helpdesk" (the local resolver "desk", with kim).
func (s *Service) Campus() *Service {
	s.T.Helper()
	s.Staff = testrig.NewSQLite(s.T)
	s.Staff.Run(s.T, testrig.Fixture(s.T, "staff.sql"))
	s.AddResolver("staff", "sqlresolver", testrig.With(s.Staff.Settings, StaffSettings))
	s.AddResolver("flat", "passwdresolver", resolver.Settings{"fileName": testrig.WriteFile(s.T, s.T.TempDir(), "passwd", testrig.Fixture(s.T, "people.passwd"))})
	s.OK("POST /realm/campus", JSON{"resolvers": "staff, flat", "priority.staff": 1})
	s.AddRealm("guests", "local", "localresolver", nil)
	s.AddRealm("helpdesk", "desk", "localresolver", nil)
	s.OK("POST /user/", JSON{"resolver": "desk", "user": "kim", "password": "kim-Secret-2026"})
	return s
}

// StaffSettings are those of a resolver on testrig's staff.sql.
var StaffSettings = resolver.Settings{
	"Table": "staff", "Where": "active == 1", "Editable": "1",
	"Map": `{"userid": "id", "username": "login", "password": "pwhash", "givenname": "first_name", "surname": "last_name",
		"email": "mail", "mobile": "cell", "phone": "tel", "description": "note", "dept": "dept"}`,
}

// AddResolver saves a resolver.
func (c Client) AddResolver(name, kind string, settings resolver.Settings) {
	c.T.Helper()
	c.OK("POST /resolver/"+name, testrig.With(resolver.Settings{"type": kind}, settings))
}

// AddRealm saves a realm of one new resolver.
func (c Client) AddRealm(realm, name, kind string, settings resolver.Settings) {
	c.T.Helper()
	c.AddResolver(name, kind, settings)
	c.OK("POST /realm/"+realm, JSON{"resolvers": name})
}

// Policy saves a policy. more has further fields, as pairs of name and value.
func (c Client) Policy(name, scope, action string, more ...any) {
	c.T.Helper()
	body := JSON{"scope": scope, "action": action}
	for i := 0; i < len(more); i += 2 {
		body[more[i].(string)] = more[i+1]
	}
	c.OK("POST /policy/"+name, body)
}

// CloseAdminScope grants "admin" everything, so that other administrators have only what they are given.
func (c Client) CloseAdminScope() {
	c.T.Helper()
	c.Policy("root", "admin", "*, set_custom_user_attributes=:*: *, delete_custom_user_attributes=*", "adminuser", "admin")
}

type syncBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
