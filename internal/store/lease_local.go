package store

import (
	"context"
	"errors"
)

// On SQLite, a change of a user nearly always comes from the one process that serves. Its own turns keep its requests
// apart, so a lease needs no rows, and no commit of its own, as long as no other process turns out to have written.

// maxLocalNames keeps the check of such a lease to one short statement.
const maxLocalNames = 8

// ErrOvertaken says that another process may have changed what was read under a local lease. The work must
// start over under an ordinary one.
var ErrOvertaken = errors.New("another process has written meanwhile")

// LocalLease is Lease for work that changes nothing before it calls Confirm or End. Either may return ErrOvertaken.
func (s *Store) LocalLease(ctx context.Context, names []string) (*Lease, error) {
	committer, isSQLite := s.transactor.(*groupCommitter)
	if !isSQLite || len(names) == 0 || len(names) > maxLocalNames {
		return s.Lease(ctx, names)
	}
	return s.lease(ctx, names, &localHold{committer, committer.foreignVersion.Load()})
}

// localHold is what a lease has in place of its rows.
type localHold struct {
	committer *groupCommitter
	version   int64
}

// check makes sure, within a transaction, that no other process has committed since before the lease began, or held
// one of its names by then.
func (h *localHold) check(ctx context.Context, tx *Tx, names []string) error {
	if h.committer.foreignVersion.Load() != h.version {
		return ErrOvertaken
	}
	if h.committer.isUnlocked {
		return nil
	}
	var args arguments
	held, err := tx.number(ctx, `SELECT COUNT(*) FROM locks WHERE name IN `+args.list(names), args...)
	if err == nil && held > 0 {
		return ErrOvertaken
	}
	return err
}

// Confirm makes a local lease an ordinary one, for work that is about to change something outside the database.
func (l *Lease) Confirm(ctx context.Context) error {
	if l.local == nil {
		return nil
	}
	err := l.store.Write(ctx, func(ctx context.Context, tx *Tx) error {
		if err := l.local.check(ctx, tx, l.names); err != nil {
			return err
		}
		return l.insertRows(ctx, tx)
	})
	if err == nil {
		l.local, l.deleted = nil, false
		l.keepRenewing()
	}
	return err
}
