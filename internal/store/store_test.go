package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// opener opens the same new database each time that it is called.
type opener func() (*Store, error)

func (open opener) must(t *testing.T) *Store {
	t.Helper()
	s := testrig.Must(open())(t)
	t.Cleanup(func() { s.Close() })
	return s
}

func newSQLite(t *testing.T) opener {
	path := filepath.Join(t.TempDir(), "db")
	return func() (*Store, error) { return OpenSQLite(t.Context(), path) }
}

func TestSQLite(t *testing.T) { runAll(t, newSQLite) }

func TestPostgreSQL(t *testing.T) {
	server := testrig.StartPostgres(t)
	runAll(t, func(t *testing.T) opener {
		url := server.AnotherURL(t)
		return func() (*Store, error) { return OpenPostgres(t.Context(), url) }
	})
}

func runAll(t *testing.T, create func(*testing.T) opener) {
	for name, test := range map[string]func(*testing.T, opener){
		"a lease keeps other nodes out": testLeaseExcludes, "a lease that is not renewed is lost": testLeaseExpires,
		"what is written is read": testRoundTrip, "a failed transaction leaves nothing": testRollback, "no change is missed": testChanges,
		"old rows are pruned": testPruning, "a newer schema is refused": testNewerSchema, "backups cross over": testBackup,
		"memory is never stale": testKept, "a node that lags reads everything again": testKeptAfterPruning,
		"blocks count as rows do": testAuditBlocks,
	} {
		t.Run(name, func(t *testing.T) { test(t, create(t)) })
	}
}

func write(t *testing.T, s *Store, work Work) {
	t.Helper()
	testrig.Check(t, s.Write(t.Context(), work))
}

func second[T any](_ T, err error) error { return err }

var ada = attributes.Owner{Realm: "campus", Resolver: "people", UserID: "1"}

func fill(t *testing.T, s *Store) *Store {
	t.Helper()
	write(t, s, func(ctx context.Context, tx *Tx) error {
		return errors.Join(
			second(tx.BeginConfigChange(ctx)),
			second(tx.SaveResolver(ctx, Resolver{Name: "people", Type: "localresolver", Sealed: "sealed"})),
			tx.SaveRealm(ctx, "campus", []Member{{Resolver: "people", Priority: 3}}), tx.SetDefaultRealm(ctx, "campus"),
			second(tx.SavePolicy(ctx, policy.Policy{Name: "p", Actions: policy.ParseActions("a=b"), Conditions: []policy.Condition{{Key: "k"}}})),
			tx.AddAdmin(ctx, Admin{"Ops", "hash"}),
			tx.AddLocalUser(ctx, LocalUser{Resolver: "people", ID: "1", Name: "Zoë", Surname: "007"}),
			second(tx.SetAttribute(ctx, ada, attributes.Attribute{Key: "tags", Value: resolver.List("Ä", `"b"`)})),
			second(tx.SetAttribute(ctx, ada, attributes.Attribute{Key: "Tags", Value: resolver.Text("1e3")})),
			second(tx.AddAPIToken(ctx, APIToken{Name: "ci", Owner: Identity{"people", "1"}, Expires: time.Now().Add(time.Hour)}, "hash")),
			tx.Audit(ctx, audit.Entry{Date: "2020-01-01T00:00:00.000000Z", User: "100%\x00", Duration: 0.000125}),
			tx.Audit(ctx, audit.Entry{Date: time.Now().UTC().Format(audit.DateLayout), User: "1000", Success: 1, Realm: "campus", Duration: 2}),
		)
	})
	return s
}

func contents(t *testing.T, s *Store) string {
	t.Helper()
	ctx := t.Context()
	config := testrig.Must(s.Config(ctx))(t)
	rows, _, err := s.AuditPage(ctx, audit.Filter{}, 0, 10)
	return fmt.Sprint(config.Resolvers, config.Realms, config.Policies, rows, err, testrig.Must(s.Admin(ctx, "OPS"))(t),
		testrig.Must(s.LocalUserByName(ctx, "people", "ZOË"))(t), testrig.Must(s.Attributes(ctx, "campus", "people", "1"))(t),
		testrig.Must(s.APITokenByHash(ctx, "hash"))(t))
}

func testRoundTrip(t *testing.T, open opener) {
	ctx, before := t.Context(), contents(t, fill(t, open.must(t)))
	s := open.must(t)
	want := resolver.Fields{"tags": resolver.List("Ä", `"b"`), "Tags": resolver.Text("1e3")}
	if got := testrig.Must(s.Attributes(ctx, "campus", "people", "1", "2"))(t)["1"]; !reflect.DeepEqual(got, want) || contents(t, s) != before {
		t.Errorf("got %v", got)
	}
	if ids := testrig.Must(s.UsersWithAttribute(ctx, "campus", "people", "tags", "ä"))(t); !slices.Equal(ids, []string{"1"}) {
		t.Errorf("the search gives %q", ids)
	}
	for i, filter := range []audit.Filter{{Match: map[string]string{"user": "100%*"}}, {Match: map[string]string{"success": "1"}}, {Realms: []string{"campus"}}} {
		if _, count, err := s.AuditPage(ctx, filter, 0, 10); count != 1 {
			t.Errorf("filter %d gives %d rows, %v", i, count, err)
		}
	}
	write(t, s, func(ctx context.Context, tx *Tx) error { return tx.MoveUser(ctx, Identity{"people", "1"}, "2") })
	write(t, s, func(ctx context.Context, tx *Tx) error { return tx.ForgetUser(ctx, Identity{"people", "1"}) })
	if count := testrig.Must(s.CountAttributes(ctx, "campus"))(t); count != 2 {
		t.Errorf("%d attributes followed their user", count)
	}
}

func testRollback(t *testing.T, open opener) {
	s := fill(t, open.must(t))
	before := contents(t, s)
	err := s.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
		return errors.Join(tx.DeleteRealm(ctx, "campus"), tx.AddAdmin(ctx, Admin{Name: "ops"}))
	})
	if !errors.Is(err, ErrExists) || contents(t, s) != before {
		t.Errorf("got %v, and %s", err, contents(t, s))
	}
}

// testChanges reads while others write, some of whom fail. A reader that has seen one Seq must have
// been shown all before it.
func testChanges(t *testing.T, open opener) {
	const writers = 60
	s, other, failure := open.must(t), open.must(t), errors.New("on purpose")
	var running sync.WaitGroup
	for i := range 2 * writers {
		running.Go(func() {
			err := []*Store{s, other}[i/2%2].Write(t.Context(), func(ctx context.Context, tx *Tx) error {
				return errors.Join(second(tx.Announce(ctx, Change{Kind: TokenEnded, Expires: time.Now().Add(time.Hour)})), []error{nil, failure}[i%2])
			})
			if errors.Is(err, failure) != (i%2 == 1) || errors.Is(err, ErrUnavailable) {
				t.Errorf("writer %d: %v", i, err)
			}
		})
	}
	last, count := int64(0), 0
	testrig.Eventually(t, "all changes were read", func() bool {
		for _, change := range testrig.Must(s.ChangesAfter(t.Context(), last))(t) {
			last, count = change.Seq, count+1
		}
		return count >= writers
	})
	if running.Wait(); testrig.Must(s.State(t.Context()))(t).Head != last || count != writers {
		t.Error("a failed write moved the head")
	}
}

func testPruning(t *testing.T, open opener) {
	ctx, s := t.Context(), fill(t, open.must(t))
	testrig.Check(t, s.SaveChunk(ctx, "w", 0, []string{"a"}))
	testrig.Check(t, s.PruneAudit(ctx, time.Now().Add(-time.Hour)))
	for _, later := range []time.Duration{0, 2 * time.Hour} {
		write(t, s, func(ctx context.Context, tx *Tx) error { return tx.Prune(ctx, time.Now().Add(later)) })
		_, rows, _ := s.AuditPage(ctx, audit.Filter{}, 0, 10)
		if _, found, err := s.Chunk(ctx, "w", 0); found != (later == 0) || err != nil || rows != 1 {
			t.Errorf("%v later: the walk is found: %t, %v; %d audit rows are left", later, found, err, rows)
		}
	}
}

func testNewerSchema(t *testing.T, open opener) {
	write(t, open.must(t), func(ctx context.Context, tx *Tx) error {
		return tx.exec(ctx, `INSERT INTO schema_versions (version_id, is_applied) VALUES (999, true)`)
	})
	if _, err := open(); err == nil || !strings.Contains(err.Error(), "newer") {
		t.Errorf("got %v", err)
	}
}

func testBackup(t *testing.T, open opener) {
	backUp := func(s *Store) []byte {
		var file bytes.Buffer
		testrig.Must(s.Backup(t.Context(), &file))(t)
		return file.Bytes()
	}
	restore := func(s *Store, file []byte) error {
		backup := testrig.Must(ReadBackup(bytes.NewReader(file)))(t)
		return s.Write(t.Context(), func(ctx context.Context, tx *Tx) error { return second(tx.Restore(ctx, backup)) })
	}
	first, there, back := fill(t, newSQLite(t).must(t)), open.must(t), newSQLite(t).must(t)
	testrig.Check(t, restore(there, backUp(first)))
	file := backUp(there)
	testrig.Check(t, restore(back, file))
	if err := restore(there, file[:len(file)-4]); !errors.Is(err, errDamaged) {
		t.Errorf("a backup that was cut short: %v", err)
	}
	if want := contents(t, first); contents(t, there) != want || contents(t, back) != want {
		t.Errorf("want %s\n got %s\nback %s", want, contents(t, there), contents(t, back))
	}
	write(t, there, func(ctx context.Context, tx *Tx) error { return tx.Audit(ctx, audit.Entry{}) }) // Its id must be free.
}

func TestWritesThatShareACommitStandOrFallAlone(t *testing.T) {
	s := fill(t, newSQLite(t).must(t))
	committer, failure := s.transactor.(*groupCommitter), errors.New("refused")
	set := func(key string, then func() error) error {
		return s.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
			if _, err := tx.SetAttribute(ctx, ada, attributes.Attribute{Key: key}); err != nil {
				return err
			}
			return then()
		})
	}
	has := func(key string) bool { return second(s.Attribute(t.Context(), ada, key)) == nil }
	var running sync.WaitGroup
	var groups []*group // Only the write whose turn it is touches it.
	inGroup := func() error {
		groups = append(groups, committer.open)
		return committer.open.err
	}
	testrig.Check(t, set("first", func() error {
		running.Go(func() {
			if err := set("refused", func() error { return failure }); !errors.Is(err, failure) {
				t.Errorf("got %v", err)
			}
		})
		running.Go(func() {
			defer func() { _ = recover() }()
			_ = set("panicked", func() error { panic("a bug") })
		})
		running.Go(func() {
			if err := set("second", inGroup); err != nil || !has("second") {
				t.Errorf("the write is acknowledged with %v before it can be read", err)
			}
		})
		testrig.Eventually(t, "all wait", func() bool { return committer.waiting.Load() == 3 })
		return inGroup()
	}))
	if !has("first") {
		t.Error("the first write is acknowledged before it can be read")
	}
	if running.Wait(); has("refused") || has("panicked") || len(groups) != 2 || groups[0] != groups[1] {
		t.Errorf("a failed write was kept, or the commit was not shared: %v", groups)
	}

	// SQLite itself rolls back on some errors. Then nobody in the group may be told that all is well.
	err := set("lost", func() error {
		running.Go(func() {
			_ = s.Write(t.Context(), func(ctx context.Context, tx *Tx) error { return errors.Join(tx.exec(ctx, `ROLLBACK`), failure) })
		})
		testrig.Eventually(t, "it waits", func() bool { return committer.waiting.Load() == 1 })
		return nil
	})
	if running.Wait(); !errors.Is(err, ErrUnavailable) || has("lost") {
		t.Errorf("got %v", err)
	}
	testrig.Check(t, set("later", func() error { return nil }))
}
