package store

import "context"

// Upgrades returns the names of the conversions that the data has been through.
func (q Queries) Upgrades(ctx context.Context) ([]string, error) {
	return all(ctx, q, scalar[string], `SELECT name FROM upgrades`)
}

// NoteUpgrade records one.
func (tx *Tx) NoteUpgrade(ctx context.Context, name string) error {
	return tx.exec(ctx, `INSERT INTO upgrades VALUES ($1)`, name)
}
