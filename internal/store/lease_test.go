package store

import (
	"errors"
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
	testrig.Check(t, one.Write(ctx, slow.End))
	testrig.Check(t, other.Write(ctx, successor.End))
}
