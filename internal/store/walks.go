package store

import (
	"context"
	"encoding/json"
	"errors"
	"time"
)

// walkLifetime is how long a paged list of a directory can be continued.
const walkLifetime = time.Hour

// SetWalkRow keeps a numbered part of a list that a client is paging through, as JSON.
func (tx *Tx) SetWalkRow(ctx context.Context, walk string, number int, value any, expires time.Time) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return tx.execSoon(ctx, `INSERT INTO walks VALUES ($1, $2, $3, $4)
		ON CONFLICT (walk, number) DO UPDATE SET ids = excluded.ids, expires = excluded.expires`,
		walk, number, string(encoded), expires.UnixMicro())
}

// WalkRow reads such a part into value. One that has expired is ErrNotFound.
func (q Queries) WalkRow(ctx context.Context, walk string, number int, value any) (expires time.Time, err error) {
	encoded, err := one(ctx, q, func(scan scanner, encoded *[]byte) error { return scan(encoded, timeOf{&expires}) },
		`SELECT ids, expires FROM walks WHERE walk = $1 AND number = $2 AND expires > $3`, walk, number, time.Now().UnixMicro())
	if err != nil {
		return expires, err
	}
	return expires, json.Unmarshal(encoded, value)
}

// ProlongWalk moves the expiry of all parts of a list.
func (tx *Tx) ProlongWalk(ctx context.Context, walk string, expires time.Time) error {
	return tx.execSoon(ctx, `UPDATE walks SET expires = $2 WHERE walk = $1`, walk, expires.UnixMicro())
}

// SaveChunk implements realm.Walks.
func (s *Store) SaveChunk(ctx context.Context, walk string, number int, ids []string) error {
	return s.Write(ctx, func(ctx context.Context, tx *Tx) error {
		return tx.SetWalkRow(ctx, walk, number, ids, time.Now().Add(walkLifetime))
	})
}

// Chunk implements realm.Walks.
func (s *Store) Chunk(ctx context.Context, walk string, number int) (ids []string, found bool, err error) {
	_, err = s.WalkRow(ctx, walk, number, &ids)
	if errors.Is(err, ErrNotFound) {
		return nil, false, nil
	}
	return ids, err == nil, err
}
