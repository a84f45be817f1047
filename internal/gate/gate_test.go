package gate

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsRefusedAtOnceAndTheRestIsServed(t *testing.T) {
	for took, want := range map[time.Duration]int{time.Millisecond: longestQueue, 100 * time.Millisecond: 61, time.Second: shortQueue} {
		synctest.Test(t, func(t *testing.T) {
			g := New(2)
			var mu sync.Mutex
			served, running := 0, 0
			count := func(change int) {
				mu.Lock()
				defer mu.Unlock()
				if running, served = running+change, served+max(change, 0); running > 2 {
					t.Error("more run than there are slots")
				}
			}
			work := func() {
				start := time.Now()
				leave, err := g.Enter(t.Context())
				if err != nil {
					if !errors.Is(err, ErrBusy) || time.Since(start) > 0 {
						t.Errorf("got %v after %v", err, time.Since(start))
					}
					return
				}
				defer leave()
				count(1)
				time.Sleep(took)
				count(-1)
			}
			work()
			var flood sync.WaitGroup
			for range 300 {
				flood.Go(work)
				synctest.Wait()
			}
			if flood.Wait(); served != 1+2+want {
				t.Errorf("of work that takes %v, %d were served", took, served)
			}
		})
	}
}
