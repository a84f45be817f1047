package store

import (
	"context"
	"time"
)

// SSHKey is a user's public key.
type SSHKey struct {
	ID          int64     `json:"id"`
	Title       string    `json:"title"`
	Line        string    `json:"key"`
	Fingerprint string    `json:"fingerprint"`
	Made        time.Time `json:"created_at"`
	Owner       Identity  `json:"-"`
}

const selectSSHKeys = `SELECT id, title, line, fingerprint, made, resolver, user_id FROM ssh_keys`

func scanSSHKey(scan scanner, k *SSHKey) error {
	return scan(&k.ID, &k.Title, &k.Line, &k.Fingerprint, timeOf{&k.Made}, &k.Owner.Resolver, &k.Owner.UserID)
}

// SSHKey finds a key, or returns ErrNotFound.
func (q Queries) SSHKey(ctx context.Context, id int64) (SSHKey, error) {
	return one(ctx, q, scanSSHKey, selectSSHKeys+` WHERE id = $1`, id)
}

// SSHKeysOf lists a user's keys.
func (q Queries) SSHKeysOf(ctx context.Context, owner Identity) ([]SSHKey, error) {
	return all(ctx, q, scanSSHKey, selectSSHKeys+` WHERE resolver = $1 AND user_id = $2 ORDER BY id`, owner.Resolver, owner.UserID)
}

// AddSSHKey returns the key's id, or ErrExists if anybody has it already.
func (tx *Tx) AddSSHKey(ctx context.Context, k SSHKey) (int64, error) {
	return tx.number(ctx, `INSERT INTO ssh_keys (resolver, user_id, title, line, fingerprint, made) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id`,
		k.Owner.Resolver, k.Owner.UserID, k.Title, k.Line, k.Fingerprint, k.Made.UnixMicro())
}

// DeleteSSHKey deletes a key.
func (tx *Tx) DeleteSSHKey(ctx context.Context, id int64) error {
	return tx.exec(ctx, `DELETE FROM ssh_keys WHERE id = $1`, id)
}

// SSHKeyLines returns the keys of some users as lines of authorized_keys, by user id.
func (q Queries) SSHKeyLines(ctx context.Context, resolver string, userIDs ...string) (map[string][]string, error) {
	found := map[string][]string{}
	return found, q.eachOfUsers(ctx, `user_id, line`, `ssh_keys`, `resolver = $1`, ` ORDER BY id`, arguments{resolver}, userIDs, readTexts(found))
}
