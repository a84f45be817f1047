package backend

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/resolver"
)

// CheckHash is Resolver.CheckPassword for a store that keeps hashes.
func CheckHash(ctx context.Context, stored, password string) error {
	ok, err := passhash.Verify(ctx, stored, password)
	switch {
	case errors.Is(err, passhash.ErrUnreadable), errors.Is(err, passhash.ErrTooCostly):
		return fmt.Errorf("%w: %w", resolver.ErrWrongPassword, err)
	case err != nil:
		return HashError(err)
	case !ok:
		return resolver.ErrWrongPassword
	}
	return nil
}

// HashError turns an error of passhash into one of a resolver.
func HashError(err error) error {
	switch {
	case errors.Is(err, passhash.ErrTooLong):
		return &resolver.RefusedError{Rule: resolver.TooLong, Message: err.Error()}
	case errors.Is(err, gate.ErrBusy):
		return &resolver.UnavailableError{Reason: gate.ErrBusy.Error(), Err: err}
	}
	return err
}
