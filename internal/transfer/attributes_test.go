package transfer_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/transfer"
	"github.com/realmkeep/realmkeep/internal/transfer/edumfadb"
)

const edumfaTables = `CREATE TABLE realm (id INTEGER PRIMARY KEY, name VARCHAR(255));
	CREATE TABLE customuserattribute (id INTEGER PRIMARY KEY, user_id VARCHAR(320), resolver VARCHAR(120), realm_id INTEGER,
		"Key" VARCHAR(255), "Value" TEXT, "Type" VARCHAR(100));
	INSERT INTO realm VALUES (1, 'campus'), (2, 'closed');
	INSERT INTO customuserattribute VALUES (1, '1', 'flat', 1, 'city', 'Bonn', ''), (2, '2', 'flat', 1, 'city', 'Köln 日本', 'place'),
		(3, '1', 'flat', 1, 'City', NULL, NULL), (4, '1', 'flat', 1, 'city', 'Oslo', NULL), (5, '1', 'flat', 1, 'password', 'x', ''),
		(6, '1', 'gone', 1, 'a', 'b', ''), (7, '1', 'flat', 2, 'a', 'b', ''), (8, '1', 'flat', 3, 'a', 'b', ''), (9, '1', 'flat', NULL, 'a', 'b', '')`

func TestAttributesComeFromEachKindOfDatabase(t *testing.T) {
	t.Parallel()
	for name, startDatabase := range map[string]func(testing.TB) *testrig.Database{
		"SQLite": testrig.NewSQLite, "PostgreSQL": testrig.StartPostgres, "MariaDB": testrig.StartMariaDB,
	} {
		t.Run(name, func(t *testing.T) {
			h, db := start(t), startDatabase(t)
			if _, err := edumfadb.Open(t.Context(), db.URL); err == nil {
				t.Fatal("a database without the tables was taken")
			}
			mark := sqlconn.FamilyOf(db.Settings["Driver"]).Quote("")[:1]
			db.Run(t, strings.ReplaceAll(edumfaTables, `"`, mark))
			source := testrig.Must(edumfadb.Open(t.Context(), db.URL))(t)
			defer source.Close()
			h.AddRealm("campus", "flat", "passwdresolver", map[string]string{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", "a:x:1:1::/:\nb:x:2:1::/:")})
			copies := func(dryRun bool, added, changed, unchanged int) {
				t.Helper()
				read := 0
				job := transfer.AttributeCopy{Store: h.app.Host.Store, After: h.imports("realm: {}", plain), DryRun: dryRun, Progress: func(rows int) { read = rows }}
				want := transfer.Copied{Added: added, Changed: changed, Unchanged: unchanged, LeftOut: map[string]int{
					"their realm is gone from eduMFA": 2, `there is no realm "closed"`: 1, `there is no resolver "gone"`: 1, "a later row has the same user and key": 1,
					`"password" is part of every user's record and cannot be a custom attribute`: 1,
				}}
				if got := testrig.Must(job.Run(t.Context(), source.Rows(t.Context())))(t); !reflect.DeepEqual(got, want) || read != source.Total {
					t.Errorf("got %+v after %d of %d rows", got, read, source.Total)
				}
			}
			copies(true, 3, 0, 0)
			h.OK("GET /user/attribute?user=a").Is(`{}`)
			copies(false, 3, 0, 0)
			h.OK("GET /user/attribute?user=a").Is(`{"city": "Oslo", "City": ""}`)
			h.OK("GET /user/attribute?user=b").Is(`{"city": "Köln 日本"}`)
			copies(false, 0, 0, 3)
			db.Run(t, "DELETE FROM customuserattribute WHERE id = 4; UPDATE customuserattribute SET user_id = '2' WHERE id = 3")
			db.Run(t, "INSERT INTO customuserattribute VALUES (4, '1', 'flat', 1, 'city', 'Riga', NULL)")
			copies(false, 1, 1, 1)
		})
	}
}

func TestAUserWithTooManyAttributesKeepsTheFirst(t *testing.T) {
	h, db := start(t), testrig.NewSQLite(t)
	db.Run(t, edumfaTables+`; DELETE FROM customuserattribute;
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1010)
		INSERT INTO customuserattribute SELECT i, CASE WHEN i > 1005 THEN '2' ELSE '1' END, 'flat', 1, 'k' || i, 'v', '' FROM n`)
	source := testrig.Must(edumfadb.Open(t.Context(), db.URL))(t)
	defer source.Close()
	after, batches := h.imports("resolver: {flat: {type: localresolver}}\nrealm: {campus: {resolver: [flat]}}", plain), 0
	job := transfer.AttributeCopy{Store: h.app.Host.Store, After: after, Progress: func(int) { batches++ }}
	if got := testrig.Must(job.Run(t.Context(), source.Rows(t.Context())))(t); got.Added != 1005 || got.LeftOut["a user has at most 1000"] != 5 || batches != 2 {
		t.Errorf("got %+v in %d batches", got, batches)
	}
}
