package store

import (
	"context"
	"time"
)

// ResetCode is a stored reset link, without its code.
type ResetCode struct {
	Hash    string
	Owner   Identity
	Realm   string
	ByAdmin bool
	// Seal no longer fits once the user's address or password has changed in their store.
	Seal    string
	Expires time.Time
}

// ResetCode finds a code that has not expired, or returns ErrNotFound.
func (q Queries) ResetCode(ctx context.Context, hash string) (ResetCode, error) {
	scanCode := func(scan scanner, c *ResetCode) error {
		return scan(&c.Hash, &c.Owner.Resolver, &c.Owner.UserID, &c.Realm, &c.ByAdmin, &c.Seal, timeOf{&c.Expires})
	}
	return one(ctx, q, scanCode, `SELECT hash, resolver, user_id, realm, by_admin, seal, expires FROM reset_codes
		WHERE hash = $1 AND expires > $2`, hash, time.Now().UnixMicro())
}

// AddResetCode stores a code.
func (tx *Tx) AddResetCode(ctx context.Context, c ResetCode) error {
	return tx.exec(ctx, `INSERT INTO reset_codes VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		c.Hash, c.Owner.Resolver, c.Owner.UserID, c.Realm, flag(c.ByAdmin), c.Seal, c.Expires.UnixMicro())
}

// DeleteResetCodes ends all of a user's codes.
func (tx *Tx) DeleteResetCodes(ctx context.Context, who Identity) error {
	return tx.exec(ctx, `DELETE FROM reset_codes WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID)
}

// CountRecoveryMails returns how many mails still count against a user.
func (q Queries) CountRecoveryMails(ctx context.Context, who Identity) (int64, error) {
	return q.number(ctx, `SELECT COUNT(*) FROM recovery_mails WHERE resolver = $1 AND user_id = $2 AND expires > $3`,
		who.Resolver, who.UserID, time.Now().UnixMicro())
}

// AddRecoveryMail counts one until the given moment.
func (tx *Tx) AddRecoveryMail(ctx context.Context, who Identity, until time.Time) error {
	return tx.exec(ctx, `INSERT INTO recovery_mails VALUES ($1, $2, $3)`, who.Resolver, who.UserID, until.UnixMicro())
}
