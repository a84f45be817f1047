package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func keptAttribute(t *testing.T, s *Store) string {
	t.Helper()
	byUser := testrig.Must(s.KeptSince(time.Now()).Attributes(t.Context(), ada.Realm, ada.Resolver, ada.UserID))(t)
	return byUser[ada.UserID]["count"].String()
}

func setCount(t *testing.T, s *Store, count string) {
	t.Helper()
	write(t, s, func(ctx context.Context, tx *Tx) error {
		return second(tx.SetAttribute(ctx, ada, attributes.Attribute{Key: "count", Value: resolver.Text(count)}))
	})
}

func testKept(t *testing.T, open opener) {
	writer := fill(t, open.must(t))
	reader := open.must(t)
	var readers sync.WaitGroup
	busy, stop := context.WithCancel(t.Context())
	for range 3 { // They read while a change commits, and would remember what was there before it.
		readers.Go(func() {
			for busy.Err() == nil {
				_, _ = reader.KeptSince(time.Now()).Attributes(busy, ada.Realm, ada.Resolver, ada.UserID)
			}
		})
	}
	for i := range 50 {
		setCount(t, writer, fmt.Sprint(i))
		if got := keptAttribute(t, reader); got != fmt.Sprint(i) {
			t.Errorf("after write %d the other node reads %q", i, got)
		}
	}
	stop()
	readers.Wait()

	var group Group
	write(t, writer, func(ctx context.Context, tx *Tx) (err error) {
		group, err = tx.AddGroup(ctx, ada.Realm, "before")
		return errors.Join(err, tx.AddMember(ctx, group.ID, Identity{ada.Resolver, "member"}))
	})
	groupsAfter := func(work Work) []Group {
		write(t, writer, work)
		return testrig.Must(reader.KeptSince(time.Now()).GroupsOf(t.Context(), ada.Realm, ada.Resolver, "member"))(t)["member"]
	}
	for _, name := range []string{"before", "after"} {
		groups := groupsAfter(func(ctx context.Context, tx *Tx) error { return tx.RenameGroup(ctx, group.ID, name) })
		if len(groups) != 1 || groups[0].Name != name {
			t.Errorf("want the group %s, got %v", name, groups)
		}
	}
	if groups := groupsAfter(func(ctx context.Context, tx *Tx) error { return tx.DeleteGroup(ctx, group.ID) }); groups != nil {
		t.Errorf("a deleted group is still there: %v", groups)
	}
}

func testKeptAfterPruning(t *testing.T, open opener) {
	writer := fill(t, open.must(t))
	reader := open.must(t)
	setCount(t, writer, "old")
	keptAttribute(t, reader)
	setCount(t, writer, "new")
	// On PostgreSQL, the position waits for the open transactions of the server's other databases.
	testrig.Eventually(t, "the change is pruned", func() bool {
		position := testrig.Must(writer.Follow(t.Context()))(t)
		write(t, writer, func(ctx context.Context, tx *Tx) error { return tx.PruneTouched(ctx, position) })
		return testrig.Must(writer.number(t.Context(), `SELECT COUNT(*) FROM touched WHERE source <> ''`))(t) == 0
	})
	if got := keptAttribute(t, reader); got != "new" {
		t.Errorf("the node that lagged reads %q", got)
	}
}
