package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/singleflight"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	// probeEvery is how long a write that succeeded vouches for the next.
	probeEvery = time.Second
	// probeSize is above what a login writes, so that a disk with a few blocks left does not pass.
	probeSize = 128 << 10
)

// Why the database takes no writes. A client may read these.
var (
	ErrReadOnly = errors.New("the service's database is read-only, as a standby is")
	ErrDiskFull = errors.New("the service's database cannot write to its disk, which may be full")
)

// Watcher is told how the database does.
type Watcher interface {
	// Queried is told of a read outside a transaction.
	Queried(took time.Duration)
	// Wrote is told of a transaction. One that the service rolled back itself has not failed.
	Wrote(took time.Duration, failed bool)
}

// Watch sets the watcher, once, before the store is shared.
func (s *Store) Watch(watcher Watcher) {
	s.watcher = watcher
	s.timer = &queryTimer{watcher}
}

type queryTimer struct{ watcher Watcher }

func (t *queryTimer) since(begun time.Time) { t.watcher.Queried(time.Since(begun)) }

// PoolUse counts connections.
type PoolUse struct{ InUse, Size int }

// Pools returns the use of each pool, by its name.
func (s *Store) Pools() map[string]PoolUse { return s.pools() }

// writeHealth is what the latest writes say about the next.
type writeHealth struct {
	succeeded atomic.Int64 // in microseconds since 1970
	// isRefusing holds from a write that the database refused until a probe passes.
	isRefusing atomic.Bool
	probing    singleflight.Group
}

func (s *Store) noteWrite(begun time.Time, err error) {
	now := time.Now()
	if s.watcher != nil {
		s.watcher.Wrote(now.Sub(begun), errors.Is(err, ErrUnavailable))
	}
	if err == nil {
		s.health.succeeded.Store(now.UnixMicro())
	} else if refusalOf(err) != nil {
		s.health.isRefusing.Store(true)
	}
}

// refusalOf returns ErrReadOnly, ErrDiskFull or nil.
func refusalOf(err error) error {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return map[string]error{"25006": ErrReadOnly, "53100": ErrDiskFull, "58030": ErrDiskFull}[pg.Code]
	}
	if lite, ok := errors.AsType[*sqlite.Error](err); ok {
		const primaryCode = 0xff
		return map[int]error{sqlite3.SQLITE_READONLY: ErrReadOnly, sqlite3.SQLITE_FULL: ErrDiskFull, sqlite3.SQLITE_IOERR: ErrDiskFull}[lite.Code()&primaryCode]
	}
	return nil
}

// CheckWrites fails unless the database would take the writes of a login. Where it knows why, the error is
// ErrReadOnly or ErrDiskFull.
func (s *Store) CheckWrites(ctx context.Context) error {
	if !s.health.isRefusing.Load() && time.Since(time.UnixMicro(s.health.succeeded.Load())) < probeEvery {
		return nil
	}
	select {
	case probed := <-s.health.probing.DoChan("", func() (any, error) { return nil, s.probe() }):
		return cmp.Or(refusalOf(probed.Err), probed.Err)
	case <-ctx.Done():
		return unavailable(ctx.Err())
	}
}

// probeID keeps the probes of different processes from waiting for each other.
var probeID = rand.Text()

func (s *Store) probe() error {
	ctx, cancel := context.WithTimeout(context.Background(), queryTimeout)
	defer cancel()
	var padding []byte
	if s.health.isRefusing.Load() {
		padding = make([]byte, probeSize)
		rand.Read(padding) // So that it cannot be compressed.
	}
	begun := time.Now()
	err := s.prober.transact(ctx, func(db runner) error {
		tx := &Tx{Queries: Queries{db: db}}
		// This deletes nothing, but waits as a login would while a restore has the table.
		if err := tx.execSoon(ctx, `DELETE FROM audit WHERE id = 0`); err != nil {
			return err
		}
		return tx.exec(ctx, `INSERT INTO probes VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET padding = excluded.padding, expires = excluded.expires`,
			probeID, base64.StdEncoding.EncodeToString(padding), begun.Add(time.Minute).UnixMicro())
	})
	if err == nil && padding != nil {
		s.health.isRefusing.Store(false)
	}
	s.noteWrite(begun, err)
	return err
}

// ClusterID names the database, and so the nodes that share it.
func (q Queries) ClusterID(ctx context.Context) (string, error) {
	return one(ctx, q, scalar[string], `SELECT id FROM cluster`)
}
