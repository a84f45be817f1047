package store

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
)

// A page of the audit log says how many rows match, and no index counts millions quickly. So the rows of each
// block of ids are counted once, by realm, administrator and success, as soon as none can join them.

const (
	auditBlockSize = 8192
	// blockSettleTime is above writeTimeout, so that every transaction with an earlier id has ended.
	blockSettleTime = 2 * writeTimeout
	// maxShortStretch is how many ids a query may go through on the pool that logins use.
	maxShortStretch = 8 * auditBlockSize
)

// auditExtent is the ids that the log has, and the blocks that have been counted. Each end is excluded.
type auditExtent struct{ firstID, endID, firstBlock, endBlock int64 }

func (q Queries) auditExtent(ctx context.Context) (auditExtent, error) {
	e, err := one(ctx, q, func(scan scanner, e *auditExtent) error {
		return scan(&e.firstID, &e.endID, &e.firstBlock, &e.endBlock)
	},
		`SELECT COALESCE((SELECT MIN(id) FROM audit), 0), COALESCE((SELECT MAX(id) FROM audit) + 1, 0),
			COALESCE((SELECT MIN(block) FROM audit_blocks), 0), COALESCE((SELECT MAX(block) FROM audit_blocks) + 1, 0)`)
	// The oldest block may have lost rows since, and somebody may have emptied the log by hand.
	e.firstBlock, e.endBlock = max(e.firstBlock, e.firstID/auditBlockSize+1), min(e.endBlock, e.endID/auditBlockSize)
	return e, err
}

// CountAuditBlocks counts the blocks that are complete and have not been counted.
func (s *Store) CountAuditBlocks(ctx context.Context) error {
	extent, err := s.auditExtent(ctx)
	if err != nil {
		return err
	}
	settled := time.Now().Add(-blockSettleTime).UTC().Format(audit.DateLayout)
	for block := max(extent.firstBlock, extent.endBlock); ctx.Err() == nil; block++ {
		first, end := block*auditBlockSize, (block+1)*auditBlockSize
		nextDate, err := one(ctx, s.Queries, scalar[string], `SELECT date FROM audit WHERE id >= $1 ORDER BY id LIMIT 1`, end)
		if errors.Is(err, ErrNotFound) || nextDate > settled {
			return nil
		}
		if err != nil {
			return err
		}
		err = s.Write(ctx, func(ctx context.Context, tx *Tx) error {
			return tx.exec(ctx, `INSERT INTO audit_blocks SELECT CAST($1 AS BIGINT), realm, administrator, success, COUNT(*), MIN(date), MAX(date)
				FROM audit WHERE id >= $2 AND id < $3 GROUP BY realm, administrator, success ON CONFLICT DO NOTHING`, block, first, end)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// stretchesOf cuts the log into stretches, oldest first, and leaves out those in which nothing matches. areShort
// says that those without a count are.
func (q Queries) stretchesOf(ctx context.Context, search auditSearch) (parts []stretch, areShort bool, err error) {
	extent, err := q.auditExtent(ctx)
	if err != nil || extent.firstBlock >= extent.endBlock {
		return []stretch{wholeLog}, extent.endID-extent.firstID <= maxShortStretch, err
	}
	head := stretch{0, extent.firstBlock * auditBlockSize, uncounted}
	tail := stretch{extent.endBlock * auditBlockSize, math.MaxInt64, uncounted}
	toCount := head.end - extent.firstID + extent.endID - tail.first

	var args arguments
	query := `SELECT block, CAST(SUM(total) AS BIGINT), MIN(first_date), MAX(last_date) FROM audit_blocks` + search.whereUndated(&args) +
		` AND block >= ` + args.add(extent.firstBlock) + ` AND block < ` + args.add(extent.endBlock) + ` GROUP BY block ORDER BY block`
	parts = []stretch{head}
	err = q.each(ctx, query, args, func(scan scanner) error {
		var block int64
		var matches int
		var firstDate, lastDate string
		err := scan(&block, &matches, &firstDate, &lastDate)
		isTooLate := func(date string) bool { return search.until != "" && date >= search.until }
		if lastDate < search.since || isTooLate(firstDate) {
			return err
		}
		if firstDate < search.since || isTooLate(lastDate) {
			matches = uncounted
			toCount += auditBlockSize
		}
		parts = append(parts, stretch{block * auditBlockSize, (block + 1) * auditBlockSize, matches})
		return err
	})
	return append(parts, tail), toCount <= maxShortStretch, err
}
