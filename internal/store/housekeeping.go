package store

import (
	"context"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
)

// pruneBatch keeps one transaction short, since on SQLite all other writes wait for it.
const pruneBatch = 5000

// Prune deletes what has expired.
func (tx *Tx) Prune(ctx context.Context, now time.Time) error {
	for _, table := range []string{"changes", "walks", "api_tokens", "nodes", "recent_passwords", "reset_codes", "recovery_mails", "mfa_logins", "probes"} {
		if err := tx.exec(ctx, `DELETE FROM `+table+` WHERE expires < $1`, now.UnixMicro()); err != nil {
			return err
		}
	}
	return deleteExpiredLeases(ctx, tx)
}

// PruneAudit deletes the audit rows from before a moment.
func (s *Store) PruneAudit(ctx context.Context, before time.Time) error {
	oldest := before.UTC().Format(audit.DateLayout)
	for count := int64(pruneBatch); count == pruneBatch && ctx.Err() == nil; {
		err := s.Write(ctx, func(ctx context.Context, tx *Tx) (err error) {
			count, err = tx.affect(ctx, `DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE date < $1 ORDER BY date LIMIT $2)`, oldest, pruneBatch)
			if err != nil || count == 0 {
				return err
			}
			return tx.exec(ctx, `DELETE FROM audit_blocks WHERE block <= (SELECT MAX(block) FROM audit_blocks WHERE first_date < $1)`, oldest)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// NoteNode records that a node of this name is about, until the given moment.
func (tx *Tx) NoteNode(ctx context.Context, name string, until time.Time) error {
	return tx.exec(ctx, `INSERT INTO nodes VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET expires = excluded.expires`, name, until.UnixMicro())
}

// NodeNames lists the nodes that were about lately.
func (q Queries) NodeNames(ctx context.Context) ([]string, error) {
	return all(ctx, q, scalar[string], `SELECT name FROM nodes ORDER BY name`)
}
