package snapshot

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

const keyCheckLabel = "key check"

// ErrWrongSecret says that the database was encrypted with another secret.
var ErrWrongSecret = errors.New("the secret is not the one that this database was encrypted with; " +
	"give --secret the cluster's value, as on the other nodes, or put the data folder's secret.key back")

// Seal returns a resolver as it is stored.
func Seal(ring *secret.Ring, name, resolverType string, settings resolver.Settings) (store.Resolver, error) {
	plain, err := json.Marshal(settings)
	return store.Resolver{Name: name, Type: resolverType, Sealed: ring.Seal("resolver "+name, plain)}, err
}

// Unseal returns a stored resolver's settings.
func Unseal(ring *secret.Ring, row store.Resolver) (settings resolver.Settings, err error) {
	plain, err := ring.Open("resolver "+row.Name, row.Sealed)
	if err != nil {
		return nil, fmt.Errorf("resolver %s: %w", row.Name, ErrWrongSecret)
	}
	err = json.Unmarshal(plain, &settings)
	return settings, err
}

// Opens reports whether a ring has the secret of a database's key check. Any has that of a new database.
func Opens(ring *secret.Ring, keyCheck string) bool { return PreferOwn(ring, keyCheck) != nil }

// PreferOwn returns a ring that encrypts with the secret of a database's key check, or nil if it lacks that one.
func PreferOwn(ring *secret.Ring, keyCheck string) *secret.Ring {
	if keyCheck == "" {
		return ring
	}
	return ring.Preferring(keyCheckLabel, keyCheck)
}

// adoptSecret marks a new database as this secret's. While a secret is being rotated, it encrypts
// everything again with the first one, so that the others can be dropped afterwards.
func (m *Manager) adoptSecret(ctx context.Context) error {
	check, err := m.checkSecret(ctx, m.Store.Queries)
	if err != nil {
		return err
	}
	if check != "" && (!m.Rotates || len(m.Ring.SigningKeys()) == 1) {
		m.Ring = PreferOwn(m.Ring, check)
		return nil
	}
	return m.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Lock(ctx); err != nil {
			return err
		}
		if _, err := m.checkSecret(ctx, tx.Queries); err != nil { // Another node may have come first.
			return err
		}
		return Reseal(ctx, tx, m.Ring)
	})
}

// Reseal encrypts all that is encrypted again, with the ring's first secret.
func Reseal(ctx context.Context, tx *store.Tx, ring *secret.Ring) error {
	if _, err := tx.BeginConfigChange(ctx); err != nil {
		return err
	}
	stored, err := tx.Config(ctx)
	if err != nil {
		return err
	}
	for _, row := range stored.Resolvers {
		settings, err := Unseal(ring, row)
		if err == nil {
			row, err = Seal(ring, row.Name, row.Type, settings)
		}
		if err == nil {
			_, err = tx.SaveResolver(ctx, row)
		}
		if err != nil {
			return err
		}
	}
	if stored.Link != "" {
		link, err := unsealLink(ring, stored.Link)
		if err != nil {
			return err
		}
		if err := SaveLink(ctx, tx, ring, link); err != nil {
			return err
		}
	}
	return tx.SetKeyCheck(ctx, ring.Seal(keyCheckLabel, nil))
}

// checkSecret returns the database's key check, which is "" if it has no secret yet.
func (m *Manager) checkSecret(ctx context.Context, db store.Queries) (string, error) {
	check, err := db.KeyCheck(ctx)
	if err == nil && !Opens(m.Ring, check) {
		err = ErrWrongSecret
	}
	return check, err
}
