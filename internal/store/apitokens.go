package store

import (
	"context"
	"time"
)

// APIToken is a stored API token, without its secret.
type APIToken struct {
	ID              int64
	Name            string
	Owner           Identity
	Realm, UserName string
	// Seq is State.Head when its owner proved who they are.
	Seq           int64
	Made, Expires time.Time
}

const selectAPITokens = `SELECT id, name, realm, resolver, user_id, user_name, seq, made, expires FROM api_tokens`

func scanAPIToken(scan scanner, t *APIToken) error {
	return scan(&t.ID, &t.Name, &t.Realm, &t.Owner.Resolver, &t.Owner.UserID, &t.UserName, &t.Seq, timeOf{&t.Made}, timeOf{&t.Expires})
}

// APITokenByHash finds a token by the hash of its secret, or returns ErrNotFound.
func (q Queries) APITokenByHash(ctx context.Context, hash string) (APIToken, error) {
	return one(ctx, q, scanAPIToken, selectAPITokens+` WHERE hash = $1`, hash)
}

// APIToken finds a token by id, or returns ErrNotFound.
func (q Queries) APIToken(ctx context.Context, id int64) (APIToken, error) {
	return one(ctx, q, scanAPIToken, selectAPITokens+` WHERE id = $1`, id)
}

// APITokensOf lists somebody's tokens that have not expired.
func (q Queries) APITokensOf(ctx context.Context, owner Identity) ([]APIToken, error) {
	return all(ctx, q, scanAPIToken, selectAPITokens+` WHERE resolver = $1 AND user_id = $2 AND expires > $3 ORDER BY id`,
		owner.Resolver, owner.UserID, time.Now().UnixMicro())
}

// AllAPITokens lists all tokens that have not expired.
func (q Queries) AllAPITokens(ctx context.Context) ([]APIToken, error) {
	return all(ctx, q, scanAPIToken, selectAPITokens+` WHERE expires > $1 ORDER BY id`, time.Now().UnixMicro())
}

// AddAPIToken returns the new token's id. It returns ErrNotFound if the owner's tokens were ended after
// t.Seq, so that a token cannot slip past a reset.
func (tx *Tx) AddAPIToken(ctx context.Context, t APIToken, hash string) (int64, error) {
	if err := tx.Lock(ctx); err != nil { // Waits for a reset under way.
		return 0, err
	}
	resets, err := tx.number(ctx, `SELECT COUNT(*) FROM changes WHERE seq > $1 AND kind = $2 AND subject = $3`,
		t.Seq, string(AllEnded), t.Owner.String())
	if err != nil {
		return 0, err
	} else if resets > 0 {
		return 0, ErrNotFound
	}
	return tx.number(ctx, `INSERT INTO api_tokens (hash, name, realm, resolver, user_id, user_name, seq, made, expires)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) RETURNING id`,
		hash, t.Name, t.Realm, t.Owner.Resolver, t.Owner.UserID, t.UserName, t.Seq, t.Made.UnixMicro(), t.Expires.UnixMicro())
}

// DeleteAPIToken deletes one token.
func (tx *Tx) DeleteAPIToken(ctx context.Context, id int64) error {
	return tx.exec(ctx, `DELETE FROM api_tokens WHERE id = $1`, id)
}

// DeleteAPITokensOf deletes all of somebody's tokens.
func (tx *Tx) DeleteAPITokensOf(ctx context.Context, owner Identity) error {
	return tx.exec(ctx, `DELETE FROM api_tokens WHERE resolver = $1 AND user_id = $2`, owner.Resolver, owner.UserID)
}

// DeleteAPITokensByName deletes the tokens that were made for a name in a resolver.
func (tx *Tx) DeleteAPITokensByName(ctx context.Context, resolver, name string) error {
	return tx.exec(ctx, `DELETE FROM api_tokens WHERE resolver = $1 AND user_name = $2`, resolver, name)
}
