// Package upgrade converts what an earlier release stored, where a migration in SQL cannot. Each step runs
// once for a database, and again for a backup from before it.
package upgrade

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
)

type step struct {
	// name is stored, so it stays.
	name string
	run  func(context.Context, *store.Tx, *secret.Ring) error
}

var steps = []step{
	{"security identifiers as text", spellSIDs},
	{"names in composed form", func(ctx context.Context, tx *store.Tx, _ *secret.Ring) error { return tx.Refold(ctx) }},
}

// Open runs the steps that a database lacks, as one transaction.
func Open(ctx context.Context, db *store.Store, ring *secret.Ring) error {
	due, err := pending(ctx, db.Queries)
	if err != nil || due == nil {
		return err
	}
	return db.WriteLong(ctx, func(ctx context.Context, tx *store.Tx) error { return Run(ctx, tx, ring) })
}

// Run is Open within a transaction.
func Run(ctx context.Context, tx *store.Tx, ring *secret.Ring) error {
	// This also waits for another node that is at the same work.
	if _, err := tx.BeginConfigChange(ctx); err != nil {
		return err
	}
	due, err := pending(ctx, tx.Queries)
	if err != nil {
		return err
	}
	for _, s := range due {
		if err := s.run(ctx, tx, ring); err != nil {
			return err
		}
		if err := tx.NoteUpgrade(ctx, s.name); err != nil {
			return err
		}
	}
	return nil
}

func pending(ctx context.Context, db store.Queries) (due []step, err error) {
	done, err := db.Upgrades(ctx)
	for _, s := range steps {
		if !slices.Contains(done, s.name) {
			due = append(due, s)
		}
	}
	return due, err
}
