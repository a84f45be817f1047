package store

import (
	"context"
	"time"
)

// RecentPassword is the password that an account was given here, while its store may still take the previous one.
type RecentPassword struct {
	// Account and the versions are those of resolver.PasswordStamp.
	Account, Version, PreviousVersion string
	Hash                              string
	Expires                           time.Time
}

// RecentPassword returns ErrNotFound if the account has none.
func (q Queries) RecentPassword(ctx context.Context, account string) (RecentPassword, error) {
	scanRow := func(scan scanner, p *RecentPassword) error {
		return scan(&p.Account, &p.Version, &p.PreviousVersion, &p.Hash, timeOf{&p.Expires})
	}
	return one(ctx, q, scanRow, `SELECT account, version, previous_version, hash, expires FROM recent_passwords
		WHERE account = $1 AND expires > $2`, account, time.Now().UnixMicro())
}

// SaveRecentPassword replaces the account's.
func (tx *Tx) SaveRecentPassword(ctx context.Context, p RecentPassword) error {
	return tx.exec(ctx, `INSERT INTO recent_passwords VALUES ($1, $2, $3, $4, $5) ON CONFLICT (account) DO UPDATE SET
		version = excluded.version, previous_version = excluded.previous_version, hash = excluded.hash, expires = excluded.expires`,
		p.Account, p.Version, p.PreviousVersion, p.Hash, p.Expires.UnixMicro())
}
