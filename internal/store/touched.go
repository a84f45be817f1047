package store

import (
	"context"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// This file keeps the memory true. Before a request reads from it, a look at the table touched must have
// begun after that request did. Concurrent requests share one look.

// watched are the tables with triggers, and which of their rows count.
var watched = map[string]string{
	"attributes": ``, "account_marks": ``, "group_members": ``, "roles": ``, "ssh_keys": ``, "people": ` WHERE profile <> '{}'`,
}

// progress is how far the commits had got at one moment.
type progress struct {
	// All positions before oldest had been committed, and none from next on. Those between had too, but for open.
	oldest, next int64
	// open is a comma-separated list.
	open string
	// server differs after a restart or a failover, when positions may be handed out again.
	server string
}

// follower is the state of the looks. Its zero value has made none.
type follower struct {
	looks sharedRead[progress]
	// isOutdated makes the next look read everything again.
	isOutdated atomic.Bool
	// seen belongs to whoever runs a look.
	seen progress
}

// lookSince returns the progress of a look that began after a moment, and makes one if there is none.
func (s *Store) lookSince(ctx context.Context, moment time.Time) (progress, error) {
	return s.follower.looks.since(ctx, moment, func(ctx context.Context) (progress, error) {
		// Reading everything again may take longer than any one client waits.
		err := s.followTouched(context.WithoutCancel(ctx))
		return s.follower.seen, err
	})
}

func (s *Store) followTouched(ctx context.Context) error {
	if s.follower.isOutdated.Swap(false) {
		s.follower.seen = progress{}
	}
	before := s.follower.seen
	now, err := s.readProgress(ctx)
	if err != nil || now == before {
		return err
	}
	hasGap := before == progress{} || now.server != before.server || now.next < before.next
	if !hasGap {
		if hasGap, err = s.readTouched(ctx, before); err != nil {
			return err
		}
	}
	if hasGap {
		if err := s.rebuildMemory(ctx); err != nil {
			return err
		}
	}
	s.follower.seen = now
	return nil
}

func (q Queries) readProgress(ctx context.Context) (now progress, err error) {
	var snapshot string
	if err := q.quickly(ctx, `SELECT `+q.dialect.progress+`, `+q.dialect.server, nil, func(scan scanner) error { return scan(&snapshot, &now.server) }); err != nil {
		return now, err
	}
	oldest, rest, _ := strings.Cut(snapshot, ":")
	next, open, _ := strings.Cut(rest, ":")
	now.open = open
	if now.oldest, err = strconv.ParseInt(oldest, 10, 64); err != nil {
		return now, unavailable(err)
	}
	now.next, err = strconv.ParseInt(next, 10, 64)
	return now, unavailable(err)
}

// readTouched applies what was committed after some progress. It reports whether any of that has been pruned.
func (s *Store) readTouched(ctx context.Context, after progress) (hasGap bool, err error) {
	query, args := `SELECT source, resolver, user_id FROM touched WHERE position >= $1`, arguments{after.next}
	if after.open != "" {
		query += ` OR position = ANY (CAST(CAST(` + args.add("{"+after.open+"}") + ` AS TEXT) AS BIGINT[]))`
	}
	err = s.quickly(ctx, query, args, func(scan scanner) error {
		var touched subject
		if err := scan(&touched.table, &touched.resolver, &touched.userID); err != nil {
			return err
		}
		if touched.table != "" {
			s.memory.touch(touched)
			return nil
		}
		prunedBefore, err := strconv.ParseInt(touched.userID, 10, 64)
		hasGap = hasGap || prunedBefore > after.oldest
		return err
	})
	return hasGap, err
}

func (s *Store) rebuildMemory(ctx context.Context) error {
	present := new(presence)
	for table, where := range watched {
		err := s.each(ctx, `SELECT resolver, user_id FROM `+table+where, nil, func(scan scanner) error {
			row := subject{table: table}
			err := scan(&row.resolver, &row.userID)
			present.add(row)
			return err
		})
		if err != nil {
			return err
		}
	}
	s.memory.reset(present)
	return nil
}

// Follow makes a look, so that an idle node misses nothing that is pruned. It returns a position for PruneTouched.
func (s *Store) Follow(ctx context.Context) (int64, error) {
	latest, err := s.lookSince(ctx, time.Now())
	if err != nil {
		return 0, err
	}
	return latest.oldest, nil
}

// PruneTouched deletes the rows before a position. A node that has not got that far reads everything again.
func (tx *Tx) PruneTouched(ctx context.Context, before int64) error {
	count, err := tx.affect(ctx, `DELETE FROM touched WHERE position < $1`, before)
	if err != nil || count == 0 {
		return err
	}
	return tx.exec(ctx, `INSERT INTO touched (source, resolver, user_id) VALUES ('', '', $1)`, strconv.FormatInt(before, 10))
}

// Forget drops all that is in memory, for a database whose past has changed.
func (s *Store) Forget() { s.follower.isOutdated.Store(true) }
