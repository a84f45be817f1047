package store

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
)

const (
	// leaseTime is how long a node that died or froze keeps others from a user.
	leaseTime       = 4 * time.Second
	leaseRenewEvery = time.Second
	// leaseWait is above the time that a directory may take for one change.
	leaseWait = 20 * time.Second
	leasePoll = 5 * time.Millisecond
	// After a turn that was waited for, a node pauses for this long. Its own queue would otherwise keep
	// the name from the other nodes, which only poll.
	leaseHandOver = 2 * leasePoll
)

// ErrLocked says that others held a lock for too long, or have taken it over.
var ErrLocked = errors.New("another request is changing this user; try again")

var errNameHeld = errors.New("another node holds one of the names")

// Lease is a lock on some names that holds across nodes. It is a row for each name and no open
// transaction, so its holder may wait on a user store without holding up anybody else.
type Lease struct {
	store  *Store
	holder string
	names  []string // sorted, so that two requests cannot wait for each other

	stopRenewing func()
	// deleted says that a transaction which committed has deleted the rows.
	deleted bool
	// local is nil once the lease has rows.
	local *localHold
}

// Lease waits until it holds all the names. Unless it fails, Release must be called once.
func (s *Store) Lease(ctx context.Context, names []string) (*Lease, error) {
	return s.lease(ctx, names, nil)
}

func (s *Store) lease(ctx context.Context, names []string, local *localHold) (*Lease, error) {
	lease := &Lease{store: s, holder: rand.Text(), stopRenewing: func() {}, deleted: true, local: local}
	limited, cancel := context.WithTimeout(ctx, leaseWait)
	defer cancel()
	err := lease.acquire(limited, slices.Compact(slices.Sorted(slices.Values(names))))
	if err == nil {
		return lease, nil
	}
	lease.Release(ctx)
	if ctx.Err() == nil && limited.Err() != nil && !errors.Is(err, ErrUnavailable) {
		return nil, ErrLocked
	}
	return nil, err
}

func (l *Lease) acquire(ctx context.Context, names []string) error {
	var pause time.Duration
	for _, name := range names {
		waited, err := l.store.turns.take(ctx, name)
		if err != nil {
			return err
		}
		l.names = append(l.names, name)
		if waited && l.store.dialect.name == goose.DialectPostgres {
			pause = leaseHandOver
		}
	}
	for len(names) > 0 && l.local == nil {
		if pause > 0 {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(pause):
			}
		}
		err := l.insert(ctx)
		if err == nil {
			l.deleted = false
			l.keepRenewing()
			return nil
		}
		if !errors.Is(err, errNameHeld) {
			return err
		}
		if err := l.store.Write(ctx, deleteExpiredLeases); err != nil {
			return err
		}
		pause = leasePoll
	}
	return nil
}

// insert takes one name on PostgreSQL in one round trip, and does not wait for the disk. If a crash loses the row,
// Renew and End say that the lease is lost.
func (l *Lease) insert(ctx context.Context) error {
	pool, isPostgres := l.store.transactor.(postgresPool)
	if !isPostgres || len(l.names) > 1 {
		return l.store.Write(ctx, l.insertRows)
	}
	query := `INSERT INTO locks (holder, expires, name) SELECT $1, ` + postgresDialect.now + ` + $2, $3
		FROM set_config('synchronous_commit', 'off', true) ON CONFLICT DO NOTHING RETURNING name`
	begun := time.Now()
	_, err := one(context.WithoutCancel(ctx), Queries{db: pool}, scalar[string], query, l.holder, leaseTime.Microseconds(), l.names[0])
	if errors.Is(err, ErrNotFound) {
		return errNameHeld
	}
	if err != nil { // A success says nothing about the disk.
		l.store.noteWrite(begun, err)
	}
	return err
}

// insertRows takes all the names or none.
func (l *Lease) insertRows(ctx context.Context, tx *Tx) error {
	for batch := range slices.Chunk(l.names, rowsPerInsert) {
		args := arguments{l.holder, leaseTime.Microseconds()}
		rows := make([]string, len(batch))
		for i, name := range batch {
			rows[i] = `($1, ` + tx.dialect.now + ` + $2, ` + args.add(name) + `)`
		}
		count, err := tx.affect(ctx, `INSERT INTO locks (holder, expires, name) VALUES `+strings.Join(rows, ", ")+` ON CONFLICT DO NOTHING`, args...)
		if err != nil {
			return err
		}
		if count < int64(len(batch)) {
			return errNameHeld
		}
	}
	return nil
}

func deleteExpiredLeases(ctx context.Context, tx *Tx) error {
	return tx.exec(ctx, `DELETE FROM locks WHERE expires < `+tx.dialect.now)
}

// keepRenewing costs a lease that ends within leaseRenewEvery only a timer.
func (l *Lease) keepRenewing() {
	ctx, cancel := context.WithCancel(context.Background())
	timer := time.AfterFunc(leaseRenewEvery, func() {
		for ctx.Err() == nil {
			_ = l.Renew(ctx) // The holder learns of a loss when it commits.
			time.Sleep(leaseRenewEvery)
		}
	})
	l.stopRenewing = func() {
		timer.Stop()
		cancel()
	}
}

// Renew gives the lease its full time again. It returns ErrLocked if the lease was lost.
func (l *Lease) Renew(ctx context.Context) error {
	return l.store.Write(ctx, func(ctx context.Context, tx *Tx) error {
		return tx.runNow(ctx, l.onAllRows(`UPDATE locks SET expires = `+tx.dialect.now+` + $1`, leaseTime.Microseconds()))
	})
}

// End lets go of the names as part of a transaction. It returns ErrLocked if the lease was lost, so that
// a node which froze cannot commit what it decided before.
func (l *Lease) End(ctx context.Context, tx *Tx) error { return l.end(ctx, tx, tx.runNow) }

// EndSoon is End that saves a round trip. ErrLocked may come only from a later statement, or from Write.
func (l *Lease) EndSoon(ctx context.Context, tx *Tx) error { return l.end(ctx, tx, tx.runSoon) }

func (l *Lease) end(ctx context.Context, tx *Tx, run func(context.Context, statement) error) error {
	if l.local != nil {
		return l.local.check(ctx, tx, l.names)
	}
	tx.afterCommit = append(tx.afterCommit, func() { l.deleted = true })
	return run(ctx, l.onAllRows(`DELETE FROM locks`))
}

// onAllRows completes a statement that must find every row of the lease.
func (l *Lease) onAllRows(query string, args ...any) statement {
	all := arguments(args)
	query += ` WHERE holder = ` + all.add(l.holder)
	if len(l.names) == 1 { // The usual case goes by the key, past the dead rows that a busy table has.
		query += ` AND name = ` + all.add(l.names[0])
	}
	return statement{query, all, func(count int64) error {
		if count < int64(len(l.names)) {
			return ErrLocked
		}
		return nil
	}}
}

// Holds reports whether the lease has all these names.
func (l *Lease) Holds(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, held := slices.BinarySearch(l.names, name)
		return !held
	})
}

// Release lets go of the names, unless End has. Rows that it cannot delete expire.
func (l *Lease) Release(ctx context.Context) {
	l.stopRenewing()
	if !l.deleted {
		_ = l.store.Write(ctx, func(ctx context.Context, tx *Tx) error {
			return tx.exec(ctx, `DELETE FROM locks WHERE holder = $1`, l.holder)
		})
	}
	for _, name := range l.names {
		l.store.turns.pass(name)
	}
}
