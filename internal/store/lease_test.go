package store

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func testLeaseExcludes(t *testing.T, open opener) {
	nodes := []*Store{open.must(t), open.must(t)}
	var holders atomic.Int32
	var running sync.WaitGroup
	for i, names := range [][]string{{"a"}, {"a", "b"}, {"b", "a"}, {"c", "a", "a"}} {
		running.Go(func() {
			for range 10 {
				lease, err := nodes[i%2].Lease(t.Context(), names)
				if err != nil {
					t.Error(err)
					return
				}
				if holders.Add(1) > 1 {
					t.Error("two hold the name a")
				}
				time.Sleep(time.Millisecond)
				holders.Add(-1)
				lease.Release(t.Context())
			}
		})
	}
	running.Wait()
	if left := testrig.Must(nodes[0].number(t.Context(), `SELECT COUNT(*) FROM locks`))(t); left > 0 || len(nodes[0].turns.queues) > 0 {
		t.Errorf("%d rows and %d queues are left", left, len(nodes[0].turns.queues))
	}
}

func testLeaseExpires(t *testing.T, open opener) {
	ctx, one, other := t.Context(), open.must(t), open.must(t)
	frozen := testrig.Must(one.Lease(ctx, []string{"frozen"}))(t)
	defer frozen.Release(ctx)
	frozen.stopRenewing()
	slow := testrig.Must(one.Lease(ctx, []string{"slow"}))(t)
	defer slow.Release(ctx)

	successor := testrig.Must(other.Lease(ctx, []string{"frozen"}))(t)
	defer successor.Release(ctx)
	if err := one.Write(ctx, frozen.End); !errors.Is(err, ErrLocked) {
		t.Errorf("the frozen node commits: %v", err)
	}
	// What follows EndSoon may be sent together with it, or only with the commit.
	for _, run := range []func(*Tx, context.Context, statement) error{(*Tx).runNow, (*Tx).runSoon} {
		err := one.Write(ctx, func(ctx context.Context, tx *Tx) error {
			if err := frozen.EndSoon(ctx, tx); err != nil {
				return err
			}
			return run(tx, ctx, statement{query: `INSERT INTO token_cutoffs VALUES ('by the frozen node', 1)`})
		})
		if _, notWritten := one.LastCutoff(ctx, "by the frozen node"); !errors.Is(err, ErrLocked) || errors.Is(err, ErrUnavailable) || notWritten == nil {
			t.Errorf("the frozen node commits: %v", err)
		}
	}
	testrig.Check(t, one.Write(ctx, slow.EndSoon))
	testrig.Check(t, other.Write(ctx, successor.End))
}

func TestALocalLeaseYieldsToAnotherProcess(t *testing.T) {
	ctx, path, names := t.Context(), filepath.Join(t.TempDir(), "db"), []string{"dora"}
	open := func() *Store {
		db := testrig.Must(OpenSQLite(ctx, path))(t)
		t.Cleanup(func() { db.Close() })
		return db
	}
	ours, theirs := open(), open()
	// attempt takes a local lease, and ends it after something else has happened.
	attempt := func(meanwhile func()) error {
		testrig.Check(t, ours.Write(ctx, func(context.Context, *Tx) error { return nil }))
		lease := testrig.Must(ours.LocalLease(ctx, names))(t)
		defer lease.Release(ctx)
		meanwhile()
		return ours.Write(ctx, lease.End)
	}
	testrig.Check(t, attempt(func() {}))
	if err := attempt(func() { testrig.Must(theirs.Lease(ctx, names))(t).Release(ctx) }); !errors.Is(err, ErrOvertaken) {
		t.Errorf("after the other process had the name meanwhile: %v", err)
	}
	held := testrig.Must(theirs.Lease(ctx, names))(t)
	if err := attempt(func() {}); !errors.Is(err, ErrOvertaken) {
		t.Errorf("while the other process has had the name all along: %v", err)
	}
	held.Release(ctx)

	testrig.Check(t, attempt(func() {}))
	confirmed := testrig.Must(ours.LocalLease(ctx, names))(t)
	defer confirmed.Release(ctx)
	testrig.Check(t, confirmed.Confirm(ctx))
	brief, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
	defer cancel()
	if _, err := theirs.Lease(brief, names); err == nil {
		t.Error("the other process got a name that is confirmed")
	}
}
