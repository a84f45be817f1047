package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// Policies lists the policies.
func (h Host) Policies(ctx context.Context) ([]policy.Policy, error) {
	config, err := h.Store.Config(ctx)
	return config.Policies, err
}

// DisablePolicy turns a policy off, as the way back in after a lock-out.
func (h Host) DisablePolicy(ctx context.Context, name string) error {
	return h.change(ctx, "admin disable-policy", name, func(ctx context.Context, tx *store.Tx) error {
		if _, err := tx.BeginConfigChange(ctx); err != nil {
			return err
		}
		stored, err := tx.Policy(ctx, name)
		if errors.Is(err, store.ErrNotFound) {
			return fmt.Errorf("there is no policy %q; admin policies shows them", name)
		} else if err != nil {
			return err
		}
		stored.Active = false
		_, err = tx.SavePolicy(ctx, stored)
		return err
	})
}
