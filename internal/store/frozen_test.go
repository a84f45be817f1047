package store

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestAFrozenNodeLosesItsLocksAndABusyOneKeepsThem(t *testing.T) {
	t.Parallel()
	db := testrig.StartPostgres(t)
	proxy := testrig.StartProxy(t, db.Process.Address)
	other := opener(func() (*Store, error) { return OpenPostgres(t.Context(), db.URL) }).must(t)
	node := opener(func() (*Store, error) {
		return OpenPostgres(t.Context(), strings.Replace(db.URL, db.Process.Address, proxy.Address, 1))
	}).must(t)
	lock := func(ctx context.Context, tx *Tx) error { return tx.Lock(ctx) }
	write(t, node, func(ctx context.Context, tx *Tx) error {
		defer time.Sleep(5 * keepAliveEvery) // Longer than the server lets a transaction rest.
		return lock(ctx, tx)
	})

	lease := testrig.Must(node.Lease(t.Context(), []string{"configuration"}))(t)
	defer lease.Release(t.Context())
	err := node.Write(t.Context(), func(ctx context.Context, tx *Tx) error {
		testrig.Check(t, lock(ctx, tx))
		proxy.Hang()
		write(t, other, lock)
		testrig.Must(other.Lease(t.Context(), []string{"configuration"}))(t).Release(t.Context())
		proxy.Mend()
		proxy.Cut()
		return nil
	})
	if !errors.Is(err, ErrUnavailable) {
		t.Errorf("the node that froze could commit: %v", err)
	}
}
