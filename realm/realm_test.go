package realm_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestSplit(t *testing.T) {
	set := realm.NewSet(nil, []*realm.Realm{realm.New("campus", nil), realm.New("example.org", nil)}, "campus")
	testrig.Property(t, func(t *rapid.T) {
		name := strings.TrimSpace(testrig.Hostile().Draw(t, "name")) + "x" // It holds @ and \, but no realm's name.
		spelled := rapid.SampledFrom([]string{"campus", "CAMPUS", "Example.org"}).Draw(t, "realm")
		for login, want := range map[string][2]string{
			" " + name + "\t":             {name, ""},
			name + "@" + spelled:          {name, strings.ToLower(spelled)},
			spelled + `\` + name:          {name, strings.ToLower(spelled)},
			name + "@campus@" + spelled:   {name + "@campus", strings.ToLower(spelled)},
			`campus\` + name + "@campus":  {`campus\` + name, "campus"},
			name + "@" + spelled + ".com": {name + "@" + spelled + ".com", ""},
		} {
			if gotName, gotRealm := set.Split(login, ""); [2]string{gotName, gotRealm} != want {
				t.Fatalf("%q splits into %q and %q", login, gotName, gotRealm)
			}
			if gotName, gotRealm := set.Split(login, " Given"); gotName != want[0] || gotRealm != "given" {
				t.Fatalf("with a realm given, %q splits into %q and %q", login, gotName, gotRealm)
			}
		}
	})
}

// slow is a store whose every lookup takes a second of the test's own clock, and is counted.
type slow struct {
	resolver.Resolver
	lookups atomic.Int32
}

func (*slow) Schema() resolver.Schema { return resolver.Schema{} }

func (s *slow) Find(ctx context.Context, name string) (resolver.User, error) {
	s.lookups.Add(1)
	select {
	case <-time.After(time.Second):
		return resolver.User{ID: "1", Name: name}, nil
	case <-ctx.Done():
		return resolver.User{}, ctx.Err()
	}
}

func (*slow) Close() error { return nil }

type cached struct{ *slow }

func (cached) Schema() resolver.Schema { return resolver.Schema{CacheFor: time.Minute} }

func TestPriorities(t *testing.T) {
	member := func(name string, priority int) realm.Member {
		return realm.Member{Source: realm.NewSource(name, &slow{}, nil), Priority: priority}
	}
	r := realm.New("r", []realm.Member{member("last", 1001), member("none", 0), member("b", 5), member("a", 5), member("first", 1)})
	if got := strings.Join(r.Resolvers(), " "); got != "first a b none last" {
		t.Errorf("the order is %s", got)
	}
}

func TestAListAsksItsResolversConcurrently(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		search, start := realm.Search{Source: realm.NewSource("s", &slow{}, nil), Login: "a"}, time.Now()
		if results := realm.Collect(t.Context(), []realm.Search{search, search, search}); len(results[2].Users) != 1 || time.Since(start) != time.Second {
			t.Errorf("got %+v after %v", results, time.Since(start))
		}
	})
}

func TestTheCacheMergesMissesAndOutlivesACallerWhoLeaves(t *testing.T) {
	store := &slow{}
	source := realm.NewSource("s", cached{store}, nil)
	defer source.Close()
	ctx, hangUp := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _, _ = source.Find(ctx, "a", realm.Cached) })
	testrig.Eventually(t, "the first lookup has begun", func() bool { return store.lookups.Load() == 1 })
	for range 20 {
		running.Go(func() {
			if _, err := source.Find(t.Context(), "a", realm.Cached); err != nil {
				t.Error(err)
			}
		})
	}
	time.Sleep(50 * time.Millisecond)
	hangUp()
	if running.Wait(); store.lookups.Load() > 2 {
		t.Errorf("the store was asked %d times", store.lookups.Load())
	}
}

func TestALookupUnderWayDuringAFlushIsNotKept(t *testing.T) {
	store := &slow{}
	source := realm.NewSource("s", cached{store}, nil)
	defer source.Close()
	go func() {
		testrig.Eventually(t, "the lookup has begun", func() bool { return store.lookups.Load() == 1 })
		source.Flush()
	}()
	for range 3 {
		testrig.Must(source.Find(t.Context(), "a", realm.Cached))(t)
	}
	if store.lookups.Load() != 2 {
		t.Errorf("the store was asked %d times", store.lookups.Load())
	}
}
