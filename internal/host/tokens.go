package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
)

// APITokens lists everybody's API tokens.
func (h Host) APITokens(ctx context.Context) ([]login.APIToken, error) {
	stored, err := h.Store.AllAPITokens(ctx)
	return login.DescribeAPITokens(stored...), err
}

// RevokeAPIToken ends anybody's API token.
func (h Host) RevokeAPIToken(ctx context.Context, id int64) error {
	return h.change(ctx, "token revoke", fmt.Sprintf("API token %d", id), func(ctx context.Context, tx *store.Tx) error {
		token, err := tx.APIToken(ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return fmt.Errorf("there is no API token %d; token list shows them", id)
		} else if err != nil {
			return err
		}
		return login.RevokeAPIToken(ctx, tx, token)
	})
}

// CreateAPIToken makes an API token for a local administrator or a realm's user.
func CreateAPIToken(ctx context.Context, logins *login.Service, owner, name string, days int) (token login.APIToken, err error) {
	r, err := logins.Impersonate(ctx, access.Origin{Action: "realmkeep token create", Changes: true}, owner)
	if err != nil {
		return token, err
	}
	defer r.End()
	err = r.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		token, err = login.IssueAPIToken(ctx, tx, r, name, days)
		return err
	})
	return token, err
}
