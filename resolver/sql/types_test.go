package sql

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

const shortMap = "userid: id\nusername: login"

func (s server) family() sqlconn.Family { return sqlconn.FamilyOf(s.Settings["Driver"]) }

func wantNames(t *testing.T, r resolver.Resolver, query resolver.Query, want string) {
	t.Helper()
	if names, err := testrig.Names(t, r, query); strings.Join(names, " ") != want || err != nil {
		t.Errorf("%+v: want %q, got %q, %v", query, want, names, err)
	}
}

func wantOutage(t *testing.T, err error, reason string) {
	t.Helper()
	if outage, ok := errors.AsType[*resolver.UnavailableError](err); !ok || !strings.Contains(outage.Reason, reason) {
		t.Errorf("want an outage that says %q, got %v", reason, err)
	}
}

func (s server) whereTypes(t *testing.T) {
	s.Run(t, `CREATE TABLE typed (id `+s.serial+`, login VARCHAR(20), flag BOOLEAN, level SMALLINT, share DECIMAL(4,2), until DATE, word VARCHAR(9));
		INSERT INTO typed (login, flag, level, share, until, word) VALUES
		('yes', true, 1, 0.5, '2030-01-01', 'true'), ('no', false, 0, 10, '2020-01-01', '1')`)
	open := func(where string) resolver.Resolver {
		return s.open(t, resolver.Settings{"Table": "typed", "Map": shortMap, "Where": where})
	}
	for _, where := range []string{
		"flag == true", "flag == 'True'", "flag != false", "flag == 1", "level == true", "level != FALSE", "level > 0", "level == '1'",
		"share < 2", "level > 0.5", "share == 0.50", "until == '2030-01-01 00:00:00'", "until > 2025-06-01", "word == true", "word != 1",
	} {
		t.Run(where, func(t *testing.T) { wantNames(t, open(where), resolver.Query{}, "yes") })
	}
	for _, where := range []string{"flag != maybe", "level != active", "level == ''", "share > much", "until != None", "until > '2026-13-45'", "until > '31.03.2026'"} {
		_, err := open(where).(resolver.Prober).Probe(t.Context())
		wantOutage(t, err, "not fit")
	}

	created := testrig.Must(open("flag == true and level == true").(resolver.Writer).Create(t.Context(), "new", nil, ""))(t)
	wantNames(t, open("flag == 1 and level == 1"), resolver.Query{IDs: []string{created.ID}}, "new")

	switch s.family() {
	case sqlconn.SQLite:
		s.Run(t, `UPDATE typed SET flag = CASE login WHEN 'yes' THEN 'f' WHEN 'no' THEN 't' ELSE 'perhaps' END`)
		wantNames(t, open("flag != true"), resolver.Query{}, "yes")
		wantNames(t, open("flag != 0"), resolver.Query{}, "no")
		s.Run(t, `UPDATE typed SET until = CASE login WHEN 'yes' THEN 1893456000 WHEN 'no' THEN '2025-06-01T09:00:00Z' ELSE 'soon' END`)
		wantNames(t, open("until > '2025-06-01 12:00'"), resolver.Query{}, "yes")
		wantNames(t, open("until < 1800000000"), resolver.Query{}, "no")
	case sqlconn.MySQL:
		s.Run(t, `ALTER TABLE typed MODIFY flag BIT(1), MODIFY word ENUM('true', '1')`)
		wantNames(t, open("flag == false and word == 1"), resolver.Query{}, "no")
		_, err := open("word != ture").Find(t.Context(), "yes")
		wantOutage(t, err, "one of ('true','1')")
		s.Run(t, `ALTER TABLE typed MODIFY share FLOAT, ADD tags SET('a', 'b'), ADD device UUID, ADD opens TIME`)
		for _, where := range []string{"share != 1.1", "tags != 'a,c'", "device != none", "opens < 2026-03-31", "until > 1774915200"} {
			_, err := open(where).Find(t.Context(), "yes")
			wantOutage(t, err, "not fit")
		}
	case sqlconn.Postgres:
		s.Run(t, `ALTER TABLE typed ALTER flag TYPE BIT(1) USING flag::int::bit`)
		wantNames(t, open("flag == false"), resolver.Query{}, "no")
		_, err := open("level > 0 and until > never").Find(t.Context(), "yes")
		wantOutage(t, err, `compares until with "never"`)
	}
}

func (s server) warnings(t *testing.T) {
	r := s.table(t, "doubtful", "INTEGER", resolver.Settings{"Where": "dept != true"})
	s.Run(t, `INSERT INTO doubtful (id, login, given, family, dept) VALUES (1, 'a', 'A', 'B', '1'), (1, 'b', 'A', 'B', '0')`)
	warnings := strings.Join(testrig.Must(r.(resolver.Prober).Probe(t.Context()))(t).Warnings, "\n")
	for _, want := range []string{"has a value for email (mail)\n", `several users have the id "1"`, "dept is a text column"} {
		if !strings.Contains(warnings, want) {
			t.Errorf("want %q in %q", want, warnings)
		}
	}
}

func (s server) alter(t *testing.T) {
	s.Run(t, `CREATE TABLE altered (id INTEGER PRIMARY KEY, login VARCHAR(20)); INSERT INTO altered VALUES (1, 'ada')`)
	r := s.open(t, resolver.Settings{"Table": "altered", "Map": shortMap})
	alter := map[sqlconn.Family]string{sqlconn.Postgres: "ALTER %s TYPE %s", sqlconn.MySQL: "MODIFY %s %s"}[s.family()]
	for _, change := range [][]any{{"login", "VARCHAR(20)"}, {"login", "VARCHAR(150)"}, {"id", "BIGINT"}, {"id", "VARCHAR(40)"}} {
		s.Run(t, "ALTER TABLE altered "+fmt.Sprintf(alter, change...))
		wantNames(t, r, resolver.Query{IDs: []string{"1"}}, "ada")
		testrig.Must(r.Find(t.Context(), "ada"))(t)
	}
	if s.family() != sqlconn.MySQL {
		return
	}

	// Compared with a number, the word true would be 0.
	s.Run(t, `ALTER TABLE altered ADD active VARCHAR(5) DEFAULT 'true', ADD hash TEXT`)
	r = s.open(t, resolver.Settings{"Table": "altered", "Map": shortMap + "\npassword: hash", "Where": "active == true"})
	ada := testrig.Must(r.Find(t.Context(), "ada"))(t)
	testrig.Check(t, r.(resolver.PasswordChanger).ChangePassword(t.Context(), ada, "", "a long phrase"))
	s.Run(t, `UPDATE altered SET active = '0'; ALTER TABLE altered MODIFY active TINYINT`)
	if err := r.CheckPassword(t.Context(), ada, "a long phrase"); !errors.Is(err, resolver.ErrWrongPassword) {
		t.Errorf("an inactive user's password: %v", err)
	}
}

func (s server) unreadableRow(t *testing.T) {
	s.Run(t, `CREATE TABLE rooms (id INTEGER PRIMARY KEY, login TEXT, room TEXT, since DATE);
		INSERT INTO rooms VALUES (1, 'a', '1', '2026-01-02'), (2, 'b', '2a', NULL), (3, 'c', '3', NULL);
		CREATE VIEW numbered AS SELECT id, login, room::int FROM rooms`)
	r := s.open(t, resolver.Settings{"Table": "numbered", "Map": shortMap + "\nroom: room"})
	_, listErr := testrig.Names(t, r, resolver.Query{})
	_, findErr := r.Find(t.Context(), "b")
	_, foldedErr := r.Find(t.Context(), "B")
	_, probeErr := r.(resolver.Prober).Probe(t.Context())
	for _, err := range []error{listErr, findErr, foldedErr, probeErr} {
		wantOutage(t, err, "cannot convert a value")
	}

	// Text that the name's column cannot hold is no error.
	for column, name := range map[string]string{"id": "1", "since": "2026-01-02"} {
		r := s.open(t, resolver.Settings{"Table": "rooms", "Map": "userid: login\nusername: " + column})
		wantNames(t, r, testrig.Matching("username", name+"*"), testrig.Must(r.(*table).readBatch(t.Context(), resolver.Query{}, 1))(t)[0].Name)
		if _, err := r.Find(t.Context(), "ada"); !errors.Is(err, resolver.ErrNotFound) {
			t.Errorf("%s: %v", column, err)
		}
	}
}

func conform(t *testing.T, open func(*testing.T) resolver.Resolver) {
	resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
		return resolvertest.Fill(t, open(t), people)
	})
}

func (s server) characterSets(t *testing.T) {
	for _, charset := range []string{"latin1", "utf8mb3", "cp850"} {
		t.Run(charset, func(t *testing.T) {
			conform(t, func(t *testing.T) resolver.Resolver {
				r := s.table(t, "in_"+charset, "VARCHAR(40) PRIMARY KEY", nil)
				s.Run(t, "ALTER TABLE in_"+charset+" CONVERT TO CHARACTER SET "+charset)
				return r
			})
		})
	}
}

func (s server) encodings(t *testing.T) {
	for name, params := range map[string]string{"LATIN1": "", "LATIN9": "", "SQL_ASCII": "&client_encoding=latin1"} {
		t.Run(name, func(t *testing.T) {
			legacy := s
			legacy.Database = s.Another(t, "ENCODING '"+name+"' TEMPLATE template0")
			settings := resolver.Settings{"conParams": "sslmode=disable" + params}
			conform(t, func(t *testing.T) resolver.Resolver {
				return legacy.table(t, "people", "VARCHAR(40) PRIMARY KEY", settings)
			})

			var stored string
			testrig.Check(t, legacy.QueryRow(`SELECT encode(convert_to(given, 'SQL_ASCII'), 'hex') FROM people WHERE mail = 'j@example.org'`).Scan(&stored))
			if stored != hex.EncodeToString([]byte("J\xfcrgen")) {
				t.Errorf("the table has the bytes %s", stored)
			}
			byName := legacy.open(t, testrig.With(settings, resolver.Settings{"Table": "people", "Map": "userid: login\nusername: login"}))
			wantNames(t, byName, resolver.Query{IDs: []string{"jürgen", "日本", "ada"}}, "ada jürgen")
		})
	}
}

func (s server) undo(t *testing.T) {
	for _, engine := range []string{"MyISAM", "Aria"} {
		s.Run(t, `CREATE TABLE `+engine+` (id VARCHAR(40), login VARCHAR(20), dept VARCHAR(9) CHARACTER SET latin1,
				changed TIMESTAMP(6) DEFAULT '2020-01-01' ON UPDATE CURRENT_TIMESTAMP(6)) ENGINE = `+engine+`;
			INSERT INTO `+engine+` (id, login, dept) VALUES ('1', 'ada', 'süd'), ('2', 'bo', 'süd'), ('1', 'ada', 'law'), ('3', 'hidden', 'law')`)
		content := func() (rows string) {
			testrig.Check(t, s.QueryRow(`SELECT GROUP_CONCAT(CONCAT_WS(' ', id, login, dept, changed) ORDER BY id, dept) FROM `+engine).Scan(&rows))
			return rows
		}
		before, ctx := content(), t.Context()
		for _, ids := range []string{"id", "login"} {
			r := s.open(t, resolver.Settings{"Table": engine, "Map": "username: login\ndept: dept\nuserid: " + ids, "Where": "dept == süd"})
			writer, ada, law := r.(resolver.Writer), testrig.Must(r.Find(ctx, "ada"))(t), resolver.Fields{"dept": resolver.Text("law")}
			_, outside := writer.Create(ctx, "hidden", law, "")
			_, twin := writer.Create(ctx, "bo", nil, "")
			_, moved := writer.Update(ctx, ada, law)
			for _, err := range []error{outside, twin, moved} {
				if !isAnswer(err) || content() != before {
					t.Errorf("%s by %s: after %v the rows are %s", engine, ids, err, content())
				}
			}
		}
	}
}
