package config

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

const keyCheckLabel = "key check"

// ErrWrongSecret says that the database was encrypted with another secret.
var ErrWrongSecret = errors.New("the secret is not the one that this database was encrypted with; " +
	"give --secret the same value as on the other nodes, or put the data folder's secret.key back")

// Seal returns a resolver as it is stored.
func (m *Manager) Seal(name, resolverType string, settings resolver.Settings) (store.Resolver, error) {
	plain, err := json.Marshal(settings)
	return store.Resolver{Name: name, Type: resolverType, Sealed: m.Ring.Seal("resolver "+name, plain)}, err
}

func (m *Manager) unseal(row store.Resolver) (settings resolver.Settings, err error) {
	plain, err := m.Ring.Open("resolver "+row.Name, row.Sealed)
	if err != nil {
		return nil, fmt.Errorf("resolver %s: %w", row.Name, ErrWrongSecret)
	}
	err = json.Unmarshal(plain, &settings)
	return settings, err
}

// adoptSecret marks a new database as this secret's. While a secret is being rotated, it encrypts
// everything again with the first one, so that the others can be dropped afterwards.
func (m *Manager) adoptSecret(ctx context.Context) error {
	if known, err := m.checkSecret(ctx, m.Store.Queries); err != nil || known && len(m.Ring.SigningKeys()) == 1 {
		return err
	}
	return m.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if _, _, err := tx.BeginConfigChange(ctx); err != nil {
			return err
		}
		if _, err := m.checkSecret(ctx, tx.Queries); err != nil { // Another node may have come first.
			return err
		}
		stored, err := tx.Config(ctx)
		if err != nil {
			return err
		}
		for _, row := range stored.Resolvers {
			settings, err := m.unseal(row)
			if err == nil {
				row, err = m.Seal(row.Name, row.Type, settings)
			}
			if err == nil {
				_, err = tx.SaveResolver(ctx, row)
			}
			if err != nil {
				return err
			}
		}
		return tx.SetKeyCheck(ctx, m.Ring.Seal(keyCheckLabel, nil))
	})
}

// checkSecret is not known, and no error, for a database that has no secret yet.
func (m *Manager) checkSecret(ctx context.Context, db store.Queries) (known bool, err error) {
	check, err := db.KeyCheck(ctx)
	if err != nil || check == "" {
		return false, err
	}
	if _, err := m.Ring.Open(keyCheckLabel, check); err != nil {
		return false, ErrWrongSecret
	}
	return true, nil
}
