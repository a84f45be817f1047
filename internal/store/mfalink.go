package store

import (
	"context"
	"slices"
	"time"
)

// SetLink replaces the sealed settings of the link to the MFA server. With "" it deletes them, and its logins.
func (tx *Tx) SetLink(ctx context.Context, sealed string) error {
	if err := tx.exec(ctx, `DELETE FROM mfa_link`); err != nil {
		return err
	}
	if sealed == "" {
		return tx.exec(ctx, `DELETE FROM mfa_logins`)
	}
	return tx.exec(ctx, `INSERT INTO mfa_link VALUES ($1)`, sealed)
}

// AddMFALogin keeps the MFA server's sealed token under the id of ours.
func (tx *Tx) AddMFALogin(ctx context.Context, tokenID, sealed string, expires time.Time) error {
	return tx.exec(ctx, `INSERT INTO mfa_logins VALUES ($1, $2, $3)`, tokenID, sealed, expires.UnixMicro())
}

// MFALogin returns it, or ErrNotFound.
func (q Queries) MFALogin(ctx context.Context, tokenID string) (string, error) {
	return one(ctx, q, scalar[string], `SELECT token FROM mfa_logins WHERE token_id = $1`, tokenID)
}

// UsersWithAttributes returns, in ascending order, the ids of a resolver's users who have any in a realm.
func (q Queries) UsersWithAttributes(ctx context.Context, realm, resolver string) ([]string, error) {
	ids, err := all(ctx, q, scalar[string], `SELECT DISTINCT user_id FROM attributes WHERE realm = $1 AND resolver = $2`, realm, resolver)
	slices.Sort(ids)
	return append([]string{}, ids...), err
}
