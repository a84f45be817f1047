package store

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/realmkeep/realmkeep/internal/audit"
)

const auditBatchSize = 1000

// ErrSlowSearch says that a search of the audit log has not ended within its time.
var ErrSlowSearch = errors.New("the search of the audit log takes too long; narrow it by time, or name a user or an administrator without a star")

// stretch is the ids from first up to, and without, end.
type stretch struct {
	first, end int64
	// matches is how many of its rows do, or uncounted.
	matches int
}

const uncounted = -1

var wholeLog = stretch{0, math.MaxInt64, uncounted}

// from returns the end of a query for the stretch's rows that match.
func (s auditSearch) from(part stretch, args *arguments) string {
	from := ` FROM audit` + s.where(args)
	if part.first > wholeLog.first || part.end < wholeLog.end {
		from += ` AND id >= ` + args.add(part.first) + ` AND id < ` + args.add(part.end)
	}
	return from
}

// AuditPage returns some rows and the number of all that match.
func (s *Store) AuditPage(ctx context.Context, filter audit.Filter, offset, limit int) (rows []audit.Entry, count int, err error) {
	limited, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	search, db, parts := newAuditSearch(filter), s.searches, []stretch{wholeLog}
	if search.isOfOneUser() {
		db = s.planningAfresh()
	} else if search.fitsBlocks() {
		var areShort bool
		if parts, areShort, err = s.planningAfresh().stretchesOf(limited, search); err != nil {
			return nil, 0, err
		}
		if areShort {
			db = s.planningAfresh()
		}
	}
	rows, count, err = db.auditPage(limited, search, parts, offset, limit)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		err = ErrSlowSearch
	}
	return rows, count, err
}

// planningAfresh is for queries whose values decide their plan. PostgreSQL soon plans a statement that is kept without them.
func (q Queries) planningAfresh() Queries {
	if pool, isPostgres := q.db.(postgresPool); isPostgres {
		pool.plansAfresh = true
		q.db = pool
	}
	return q
}

// auditPage reads rows only from the stretches that have some of the page.
func (q Queries) auditPage(ctx context.Context, search auditSearch, parts []stretch, offset, limit int) (rows []audit.Entry, count int, err error) {
	if !search.Ascending {
		slices.Reverse(parts)
	}
	for _, part := range parts {
		var args arguments
		from := search.from(part, &args)
		if part.matches == uncounted {
			if part.matches, err = one(ctx, q, scalar[int], `SELECT COUNT(*)`+from, args...); err != nil {
				return nil, 0, err
			}
		}
		skipped := max(offset-count, 0)
		count += part.matches
		wanted := min(limit-len(rows), part.matches-skipped)
		if wanted <= 0 {
			continue
		}
		query := `SELECT id, ` + auditFields + from + search.order() + ` LIMIT ` + args.add(wanted) + ` OFFSET ` + args.add(skipped)
		more, err := all(ctx, q, scanAudit, query, args...)
		if err != nil {
			return nil, 0, err
		}
		rows = append(rows, more...)
	}
	return rows, count, nil
}

// AuditRows streams all rows that match. It holds no connection between batches.
func (s *Store) AuditRows(ctx context.Context, filter audit.Filter) iter.Seq2[audit.Entry, error] {
	search := newAuditSearch(filter)
	return func(yield func(audit.Entry, error) bool) {
		var last audit.Entry
		for {
			var args arguments
			query := `SELECT id, ` + auditFields + search.from(wholeLog, &args)
			if last.Number != 0 {
				query += search.behind(last, &args)
			}
			query += search.order() + ` LIMIT ` + args.add(auditBatchSize)
			entries, err := all(ctx, s.searches, scanAudit, query, args...)
			if errors.Is(err, context.DeadlineExceeded) {
				err = ErrSlowSearch
			}
			if err != nil {
				yield(audit.Entry{}, err)
				return
			}
			for _, last = range entries {
				if !yield(last, nil) {
					return
				}
			}
			if len(entries) < auditBatchSize {
				return
			}
		}
	}
}
