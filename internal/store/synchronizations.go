package store

import "context"

// Synchronization records that a user's calendar is linked.
type Synchronization struct {
	ID                    int64
	Owner                 Identity
	Type, Mailbox, Status string
	// LastResync is in milliseconds since 1970, or 0 for never.
	LastResync int64
}

const selectSynchronizations = `SELECT id, resolver, user_id, type, mailbox, status, last_resync FROM synchronizations`

func scanSynchronization(scan scanner, s *Synchronization) error {
	return scan(&s.ID, &s.Owner.Resolver, &s.Owner.UserID, &s.Type, &s.Mailbox, &s.Status, &s.LastResync)
}

// Synchronization finds a record, or returns ErrNotFound.
func (q Queries) Synchronization(ctx context.Context, id int64) (Synchronization, error) {
	return one(ctx, q, scanSynchronization, selectSynchronizations+` WHERE id = $1`, id)
}

// Synchronizations lists everybody's records.
func (q Queries) Synchronizations(ctx context.Context) ([]Synchronization, error) {
	return all(ctx, q, scanSynchronization, selectSynchronizations+` ORDER BY id`)
}

// SynchronizationsOf lists a user's records.
func (q Queries) SynchronizationsOf(ctx context.Context, owner Identity) ([]Synchronization, error) {
	return all(ctx, q, scanSynchronization, selectSynchronizations+` WHERE resolver = $1 AND user_id = $2 ORDER BY id`, owner.Resolver, owner.UserID)
}

// SaveSynchronization creates or replaces a user's record of one type, and returns its id.
func (tx *Tx) SaveSynchronization(ctx context.Context, s Synchronization) (int64, error) {
	return tx.number(ctx, `INSERT INTO synchronizations (resolver, user_id, type, mailbox, status, last_resync) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (resolver, user_id, type) DO UPDATE SET mailbox = excluded.mailbox, status = excluded.status, last_resync = excluded.last_resync
		RETURNING id`, s.Owner.Resolver, s.Owner.UserID, s.Type, s.Mailbox, s.Status, s.LastResync)
}

// DeleteSynchronization deletes a record.
func (tx *Tx) DeleteSynchronization(ctx context.Context, id int64) error {
	return tx.exec(ctx, `DELETE FROM synchronizations WHERE id = $1`, id)
}
