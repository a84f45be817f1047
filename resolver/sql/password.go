package sql

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

func (t *table) CheckPassword(ctx context.Context, user resolver.User, password string) error {
	stored, err := t.storedHash(ctx, user)
	if err != nil {
		return err
	}
	return backend.CheckHash(ctx, stored, password)
}

func (t *table) ChangePassword(ctx context.Context, user resolver.User, old, password string) error {
	stored, err := t.storedHash(ctx, user)
	if err != nil {
		return err
	}
	if old != "" {
		if err := backend.CheckHash(ctx, stored, old); err != nil {
			return err
		}
	}
	hash, err := t.hash(ctx, stored, password)
	if err != nil {
		return err
	}
	_, err = t.edit(ctx, user, resolver.Fields{fieldPassword: resolver.Text(hash)}, nil)
	return err
}

func (t *table) AccountDetails(ctx context.Context, user resolver.User) (resolver.AccountDetails, error) {
	stored, err := t.storedHash(ctx, user)
	return resolver.AccountDetails{PasswordVersion: stored, NoPassword: len(stored) < shortestHash}, err
}

// storedHash is empty if there is none, or if the id does not name exactly one row.
func (t *table) storedHash(ctx context.Context, user resolver.User) (stored string, err error) {
	err = t.readAfresh(ctx, func(ctx context.Context, l *layout) error {
		c, mapped := l.byField[fieldPassword]
		key, ok := l.key(user.ID)
		if !mapped || !ok {
			return nil
		}
		var hashes []string
		query := l.statement("SELECT ", c.quoted, " FROM ", l.table).whereUser(key)
		err := l.scan(ctx, t.reader, query, func(row []any) { hashes = append(hashes, l.decode(c, row[0])) })
		if len(hashes) == 1 {
			stored = hashes[0]
		}
		return err
	})
	return stored, err
}

func (t *table) hash(ctx context.Context, replaced, password string) (hash string, err error) {
	if t.hashType == "" {
		hash, err = passhash.Replace(ctx, replaced, password)
	} else {
		hash, err = t.hashType.Hash(ctx, password)
	}
	return hash, backend.HashError(err)
}
