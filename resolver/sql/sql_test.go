package sql

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

// server is a database and its spelling of the types that the tests need.
type server struct {
	*testrig.Database
	serial, bytes, uuid, latin1, explain, schema string
}

func TestSQLite(t *testing.T) {
	t.Parallel()
	server{testrig.NewSQLite(t), "INTEGER PRIMARY KEY", "BLOB", "TEXT", "x'4af67267'", "EXPLAIN QUERY PLAN ", "main"}.test(t)
}

func TestPostgreSQL(t *testing.T) {
	t.Parallel()
	server{testrig.StartPostgres(t), "SERIAL PRIMARY KEY", "BYTEA", "UUID", `'\x4af67267'`, "EXPLAIN ", "public"}.test(t)
}

func TestMariaDB(t *testing.T) {
	t.Parallel()
	server{testrig.StartMariaDB(t), "INT UNSIGNED PRIMARY KEY AUTO_INCREMENT", "VARBINARY(80)", "UUID", "x'4af67267'", "EXPLAIN ", "people"}.test(t)
}

func (s server) test(t *testing.T) {
	for name, key := range map[string]string{"integer": s.serial, "text": "VARCHAR(40) PRIMARY KEY", "uuid": s.uuid + " PRIMARY KEY"} {
		t.Run("conformance with a key of "+name, func(t *testing.T) {
			resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
				return resolvertest.Fill(t, s.table(t, "by_"+name, key, nil), people)
			})
		})
	}
	t.Run("odd names, views and the id 0", s.oddTables)
	t.Run("Latin-1 bytes", s.latin1Bytes)
	t.Run("Where holds for every operation", s.where)
	t.Run("a stored name uses the index", s.index)
	t.Run("a new password keeps the scheme", s.scheme)
	t.Run("faults are outages with a cause", s.faults)
	t.Run("two resolvers know their shared rows", s.sharedRows)
	t.Run("a value in Where has its column's type", s.whereTypes)
	t.Run("an address as eduMFA takes it", s.addresses)
	t.Run("the test warns", s.warnings)
	switch sqlconn.FamilyOf(s.Settings["Driver"]) {
	case sqlconn.MySQL:
		t.Run("also without transactions", s.sharedRowsWithoutTransactions)
		t.Run("a refused write is taken back", s.undo)
		t.Run("legacy character sets", s.characterSets)
	case sqlconn.Postgres:
		t.Run("legacy encodings", s.encodings)
		t.Run("a row that cannot be read", s.unreadableRow)
		t.Run("libpq's parameters", s.libpqParams)
		t.Run("behind PgBouncer", s.pgBouncer)
	case sqlconn.SQLite:
	}
	if s.Process != nil {
		t.Run("a column is altered", s.alter)
		t.Run("a hash is never cut to fit", s.shortColumn)
		t.Run("the pool is bounded and outlives a restart", s.restart)
	}
}

const usualMap = `{"userid": "id", "username": "login", "password": "hash", "givenname": "given", "surname": "family", "email": "mail", "dept": "dept"}`

func (s server) table(t *testing.T, name, key string, changes resolver.Settings) resolver.Resolver {
	t.Helper()
	s.Run(t, fmt.Sprintf(`CREATE TABLE %s (id %s, login VARCHAR(80) NOT NULL UNIQUE, hash VARCHAR(255), given VARCHAR(80),
		family VARCHAR(80), mail VARCHAR(80) NOT NULL DEFAULT '', dept VARCHAR(20), active INTEGER)`, name, key))
	return s.open(t, testrig.With(resolver.Settings{"Table": name, "Password_Hash_Type": "SSHA256"}, changes))
}

func (s server) open(t *testing.T, changes resolver.Settings) resolver.Resolver {
	t.Helper()
	return testrig.Open(t, Type(), testrig.With(testrig.With(s.Settings, resolver.Settings{"Map": usualMap, "Editable": "1"}), changes))
}

func (s server) oddTables(t *testing.T) {
	q := sqlconn.FamilyOf(s.Settings["Driver"]).Quote
	s.Run(t, fmt.Sprintf(`CREATE TABLE %[1]s (%[2]s INTEGER, %[3]s VARCHAR(20), %[4]s VARCHAR(20));
		INSERT INTO %[1]s VALUES (0, 'root', NULL), (-1, 'minus', 'x'), (NULL, 'noid', 'x'), (5, NULL, 'x');
		CREATE VIEW seen AS SELECT * FROM %[1]s`, q("User"), q("Key"), q("LoginName"), q("order")))
	for _, table := range []string{"User", s.schema + ".User", "seen"} {
		r := s.open(t, resolver.Settings{"Table": table, "Map": "userid: Key\nusername: loginname\nemail: order"})
		root := testrig.Must(r.Find(t.Context(), "root"))(t)
		if _, shown := root.Fields["email"]; root.ID != "0" || !root.Fields["id"].IsNumber() || shown {
			t.Errorf("%s: got %+v", table, root)
		}
		for query, want := range map[*resolver.Query]string{{}: "minus root", {Batch: 1}: "minus root", {IDs: []string{"0", "0abc"}}: "root", {IDs: []string{"abc"}}: ""} {
			if got := strings.Join(testrig.Must(testrig.Names(t, r, *query))(t), " "); got != want {
				t.Errorf("%s, %+v: got %q", table, query, got)
			}
		}
	}
}

func (s server) latin1Bytes(t *testing.T) {
	s.Run(t, fmt.Sprintf(`CREATE TABLE legacy (id %s, login %[2]s, given %[2]s); INSERT INTO legacy (login, given) VALUES (%[3]s, %[3]s)`, s.serial, s.bytes, s.latin1))
	r := s.open(t, resolver.Settings{"Table": "legacy", "Map": `{"userid": "id", "username": "login", "givenname": "given"}`})
	user := testrig.Must(r.Find(t.Context(), "JÖRG"))(t)
	if names := testrig.Must(testrig.Names(t, r, testrig.Matching("givenname", "jö*")))(t); user.Name != "Jörg" || len(names) != 1 {
		t.Errorf("found %+v, and listed %q", user, names)
	}
	testrig.Must(r.(resolver.Writer).Update(t.Context(), user, resolver.Fields{"givenname": resolver.Text("Åsa")}))(t)
	var raw []byte
	if testrig.Check(t, s.QueryRow(`SELECT given FROM legacy`).Scan(&raw)); string(raw) != "\xc5sa" {
		t.Errorf("the table has %q", raw)
	}
	if _, err := r.(resolver.Writer).Update(t.Context(), user, resolver.Fields{"givenname": resolver.Text("日本")}); !isAnswer(err) {
		t.Errorf("text that Latin-1 lacks: %v", err)
	}
}

func (s server) where(t *testing.T) {
	r := s.table(t, "narrowed", s.serial, resolver.Settings{"Where": "active == 1 AND dept like 'i%'"})
	s.Run(t, `INSERT INTO narrowed (id, login, dept, active) VALUES (100, 'gone', 'it', 0)`)
	ctx, writer, hidden := t.Context(), r.(resolver.Writer), resolver.User{ID: "100", Name: "gone"}
	_, findErr := r.Find(ctx, "gone")
	_, updateErr := writer.Update(ctx, hidden, resolver.Fields{"email": resolver.Text("x")})
	for _, err := range []error{findErr, updateErr, writer.Delete(ctx, hidden), r.(resolver.PasswordChanger).ChangePassword(ctx, hidden, "", "new")} {
		if !errors.Is(err, resolver.ErrNotFound) {
			t.Errorf("a row outside Where: %v", err)
		}
	}
	user := testrig.Must(writer.Create(ctx, "new", resolver.Fields{"dept": resolver.Text("it")}, ""))(t)
	_, createErr := writer.Create(ctx, "outside", resolver.Fields{"dept": resolver.Text("law")}, "")
	_, updateErr = writer.Update(ctx, user, resolver.Fields{"dept": resolver.Text("law")})
	var outside int
	testrig.Check(t, s.QueryRow(`SELECT COUNT(*) FROM narrowed WHERE dept = 'law'`).Scan(&outside))
	if !isAnswer(createErr) || !isAnswer(updateErr) || outside != 0 {
		t.Errorf("%d rows were written outside Where: %v, %v", outside, createErr, updateErr)
	}
}

func (s server) index(t *testing.T) {
	r := s.table(t, "indexed_users", s.serial, nil).(*table)
	var rows []string
	for i := range 2000 {
		rows = append(rows, fmt.Sprintf("('user%d')", i))
	}
	s.Run(t, `INSERT INTO indexed_users (login) VALUES `+strings.Join(rows, ", "))
	l := testrig.Must(r.describe(t.Context()))(t)
	query, _ := l.exactQuery("user7")
	var plan string
	testrig.Check(t, l.scan(t.Context(), s.DB, &statement{args: query.args, Builder: *prefixed(s.explain, query)}, func(row []any) { plan += fmt.Sprintf("%s\n", row) }))
	if !strings.Contains(plan, "USING INDEX") && !strings.Contains(plan, "indexed_users_login_key") && !strings.Contains(plan, " const ") {
		t.Errorf("the plan uses no index on the name:\n%s", plan)
	}
}

func prefixed(prefix string, query *statement) *strings.Builder {
	var b strings.Builder
	b.WriteString(prefix + query.String())
	return &b
}

func (s server) scheme(t *testing.T) {
	r := s.table(t, "schemes", s.serial, resolver.Settings{"Password_Hash_Type": ""})
	stored := func() (hash string) {
		testrig.Check(t, s.QueryRow(`SELECT hash FROM schemes`).Scan(&hash))
		return hash
	}
	user, changer := testrig.Must(r.(resolver.Writer).Create(t.Context(), "a", nil, "first"))(t), r.(resolver.PasswordChanger)
	before := stored()
	refused, _ := errors.AsType[*resolver.RefusedError](changer.ChangePassword(t.Context(), user, "", strings.Repeat("x", 73)))
	if !strings.HasPrefix(before, "$2b$") || refused == nil || refused.Rule != resolver.TooLong || stored() != before {
		t.Errorf("a new user has %q, and a long password gives %v", before, refused)
	}
	s.Run(t, `UPDATE schemes SET hash = '{CRYPT}$1$tRCNplt1$ArtMvyadD5xMoSa6kLv.90'`)
	if testrig.Check(t, changer.ChangePassword(t.Context(), user, "", "second")); !strings.HasPrefix(stored(), "{CRYPT}$1$") {
		t.Errorf("the new hash is %q", stored())
	}
}

func (s server) shortColumn(t *testing.T) {
	s.Run(t, `CREATE TABLE short (id `+s.serial+`, login VARCHAR(20), hash VARCHAR(45))`)
	if s.schema == "people" {
		s.Run(t, `SET GLOBAL sql_mode = ''`)
	}
	r := s.open(t, resolver.Settings{"Table": "short", "Map": "userid: id\nusername: login\npassword: hash"})
	if _, err := r.(resolver.Writer).Create(t.Context(), "a", nil, "sixty characters of bcrypt"); !errors.Is(err, errMisfit) {
		t.Errorf("got %v", err)
	}
}

func (s server) faults(t *testing.T) {
	s.table(t, "sound", s.serial, nil)
	missing := filepath.Join(t.TempDir(), "missing")
	cases := map[string]resolver.Settings{
		`table "nothing" does not exist`: {"Table": "nothing"},
		`no column "typo"`:               {"Where": "typo == 1"},
		"database does not exist":        {"Database": missing},
	}
	if s.Process != nil {
		cases["database does not exist"] = resolver.Settings{"Database": "missing"}
		cases["refuses the user name or password"] = resolver.Settings{"Password": "wrong"}
		cases["cannot reach"] = resolver.Settings{"Port": testrig.Port(testrig.FreeAddress(t))}
	}
	for want, changes := range cases {
		_, err := s.open(t, testrig.With(resolver.Settings{"Table": "sound"}, changes)).Find(t.Context(), "a")
		if outage, ok := errors.AsType[*resolver.UnavailableError](err); !ok || !strings.Contains(outage.Reason, want) {
			t.Errorf("want an outage that says %q, got %v", want, err)
		}
	}
	if _, err := os.Stat(missing); err == nil {
		t.Error("a mistyped path created a database")
	}
}

func (s server) restart(t *testing.T) {
	proxy := testrig.StartProxy(t, s.Process.Address)
	r := s.table(t, "pooled", s.serial, resolver.Settings{"Port": testrig.Port(proxy.Address), "poolSize": "3"})
	name := uuid.NewString()
	testrig.Must(r.(resolver.Writer).Create(t.Context(), name, nil, ""))(t)
	burst := func() {
		var running sync.WaitGroup
		for range 40 {
			running.Go(func() {
				if _, err := r.Find(t.Context(), name); err != nil {
					t.Error(err)
				}
			})
		}
		running.Wait()
	}
	if burst(); proxy.Traffic().Peak > 3 {
		t.Errorf("%d connections were open at once", proxy.Traffic().Peak)
	}
	proxy.Cut()
	burst()
	s.Process.Restart()
	testrig.Eventually(t, "the database is back", func() bool { return s.Ping() == nil })
	burst()
}

func TestSettingsAreRefusedByName(t *testing.T) {
	good := resolver.Settings{"Driver": "mysql", "Database": "d", "Table": "t", "Map": usualMap}
	for want, changes := range map[string]resolver.Settings{
		"oracle":             {"Driver": "oracle"},
		"userid":             {"Map": `{"username": "login"}`},
		"Map must be":        {"Map": `{"userid": [`},
		"password's column":  {"Map": `{"userid": "id", "username": "login", "password": "hash", "description": "HASH"}`},
		"give hashes away":   {"Where": "hash like '$2%'"},
		"Limit":              {"Limit": "many"},
		"Editable":           {"Editable": "yes please"},
		"Encoding":           {"Encoding": "klingon"},
		"Password_Hash_Type": {"Password_Hash_Type": "ROT13"},
		"allowAllFiles":      {"conParams": "allowAllFiles=true"},
	} {
		if _, err := parseSettings(testrig.With(good, changes)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: want an error that says %q, got %v", changes, want, err)
		}
	}
}
