package store

import (
	"context"
	"encoding/json"
	"errors"
	"time"
)

// walkLifetime is how long a paged list of a directory can be continued.
const walkLifetime = time.Hour

// SaveChunk implements realm.Walks.
func (s *Store) SaveChunk(ctx context.Context, walk string, number int, ids []string) error {
	encoded, err := json.Marshal(ids)
	if err != nil {
		return err
	}
	return s.Write(ctx, func(ctx context.Context, tx *Tx) error {
		return tx.exec(ctx, `INSERT INTO walks VALUES ($1, $2, $3, $4)`, walk, number, string(encoded), time.Now().Add(walkLifetime).UnixMicro())
	})
}

// Chunk implements realm.Walks.
func (s *Store) Chunk(ctx context.Context, walk string, number int) (ids []string, found bool, err error) {
	encoded, err := one(ctx, s.Queries, scalar[[]byte], `SELECT ids FROM walks WHERE walk = $1 AND number = $2`, walk, number)
	if errors.Is(err, ErrNotFound) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	err = json.Unmarshal(encoded, &ids)
	return ids, true, err
}
