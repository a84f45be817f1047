package cluster

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

// recorder is a follower that notes the subjects of the changes.
type recorder struct{ subjects []string }

func (r *recorder) Apply(change store.Change)           { r.subjects = append(r.subjects, change.Subject) }
func (r *recorder) Reload(context.Context, int64) error { return nil }
func (r *recorder) Forget()                             {}

func TestEachChangeIsAppliedOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "realmkeep.db")
	open := func() *store.Store {
		db := testrig.Must(store.OpenSQLite(t.Context(), path))(t)
		t.Cleanup(func() { db.Close() })
		return db
	}
	announce := func(db *store.Store, subject string) {
		testrig.Check(t, db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.Announce(ctx, store.Change{Kind: store.CacheStale, Subject: subject, Expires: time.Now().Add(time.Hour)})
			return err
		}))
	}
	own, other := open(), open()
	var applied recorder
	feed := NewFeed(own, &applied, nil, slog.New(slog.DiscardHandler))

	announce(other, "theirs")
	announce(own, "ours")
	testrig.Must(feed.CatchUp(t.Context()))(t)

	if want := []string{"ours", "theirs"}; !slices.Equal(applied.subjects, want) {
		t.Errorf("applied %q, want %q", applied.subjects, want)
	}
	if len(feed.own) > 0 {
		t.Errorf("the feed still remembers %v", feed.own)
	}
}
