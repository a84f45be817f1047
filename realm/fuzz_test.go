package realm_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// fixedIDs is a store whose users have nothing but ids.
type fixedIDs struct {
	resolver.Resolver
	ids     []string
	ordered bool
}

func (s fixedIDs) Schema() resolver.Schema { return resolver.Schema{Ordered: s.ordered} }

func (s fixedIDs) List(_ context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		for _, id := range s.ids {
			if user := (resolver.User{ID: id}); (!s.ordered || id > query.After) && query.Matches(user) && !yield(user, nil) {
				return
			}
		}
	}
}

type savedChunks map[string][]string

func (c savedChunks) SaveChunk(_ context.Context, walk string, number int, ids []string) error {
	c[fmt.Sprint(walk, "/", number)] = ids
	return nil
}

func (c savedChunks) Chunk(_ context.Context, walk string, number int) ([]string, bool, error) {
	ids, found := c[fmt.Sprint(walk, "/", number)]
	return ids, found, nil
}

// FuzzCursor follows a list to its end from any position, through sealed text as a client would.
func FuzzCursor(f *testing.F) {
	ring := testrig.Must(secret.NewRing([]string{"a secret for this test"}))(f)
	searches := []realm.Search{
		{Key: "a", Source: realm.NewSource("a", fixedIDs{ids: []string{"a1", "a2", "a3"}, ordered: true}, nil)},
		{Key: "b", Source: realm.NewSource("b", fixedIDs{ids: []string{"b3", "b1", "b4", "b2"}}, nil)},
		{Key: "c", Source: realm.NewSource("c", fixedIDs{ids: []string{"c1", "c2", "c3"}}, nil), IDs: []string{"c1", "c3", "gone"}},
	}
	everybody := []string{"a1", "a2", "a3", "b3", "b1", "b4", "b2", "c1", "c3"}
	full := append(slices.Repeat([]string{"gone"}, 998), "b3", "b1")
	for i, offset := range []int{0, 1, 999, 1000, 1003, -1, -1000, math.MaxInt, math.MinInt} {
		f.Add("b", "", "long", offset, false, uint8(i), "")
	}
	f.Add("", "", "", 0, false, uint8(0), "AAAA")
	f.Add("a", "a1", "", 0, true, uint8(2), "\n")
	f.Add("b", "", "first", 0, true, uint8(1), "=")
	f.Add("x", "", "", 0, false, uint8(1), "")
	f.Fuzz(func(t *testing.T, key, after, walk string, offset int, unlisted bool, size uint8, forged string) {
		if plain, err := ring.Open("list", forged); !errors.Is(err, secret.ErrWrongKey) {
			t.Fatalf("%q opens as %q, %v", forged, plain, err)
		}
		walks, limit := savedChunks{"long/0": full, "long/1": {"b4", "b2"}, "first/0": {"b3"}}, int(size%10)+1
		start := realm.Cursor{Key: key, Position: realm.Position{After: after, Walk: walk, Offset: offset, Unlisted: unlisted}}
		var seen []string
		for from := start; ; {
			results, next, err := realm.Page(t.Context(), walks, searches, from, limit)
			if errors.Is(err, realm.ErrStalePosition) && from == start && start != (realm.Cursor{}) {
				return
			}
			testrig.Check(t, err)
			before := len(seen)
			for _, result := range results {
				testrig.Check(t, result.Err)
				for _, user := range result.Users {
					seen = append(seen, user.ID)
				}
			}
			if got := len(seen) - before; got > limit || next != nil && got < limit || len(seen) > len(everybody) {
				t.Fatalf("from %+v, a page of %d has %d users, after %q", from, limit, got, seen[:before])
			}
			if next == nil {
				break
			}
			from = throughText(t, ring, *next, forged)
		}
		if len(slices.Compact(slices.Sorted(slices.Values(seen)))) != len(seen) || start == (realm.Cursor{}) && !slices.Equal(seen, everybody) {
			t.Fatalf("from %+v, the list is %q", start, seen)
		}
	})
}

func throughText(t *testing.T, ring *secret.Ring, cursor realm.Cursor, extra string) (read realm.Cursor) {
	sealed := ring.Seal("list", testrig.Must(json.Marshal(cursor))(t))
	if _, err := ring.Open("list"+extra, sealed); err == nil && extra != "" {
		t.Fatalf("a cursor opens with %q added to its label", extra)
	}
	if _, err := ring.Open("list", sealed+extra); err == nil && strings.Trim(extra, "\r\n") != "" { // Base64 skips line breaks.
		t.Fatalf("a cursor opens with %q added", extra)
	}
	if err := json.Unmarshal(testrig.Must(ring.Open("list", sealed))(t), &read); err != nil || read != cursor {
		t.Fatalf("%+v reads back as %+v, %v", cursor, read, err)
	}
	return read
}
