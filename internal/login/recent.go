package login

import (
	"context"
	"errors"
	"time"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Active Directory takes a user's previous password for an hour, and a bind does not say which one it was.
// So for that hour the service keeps a hash of each password that it has set there.

// RecentPassword is a password that is about to be set. The zero RecentPassword saves nothing.
type RecentPassword struct{ row store.RecentPassword }

// NewRecentPassword hashes a user's new password, if their store needs that.
func NewRecentPassword(ctx context.Context, user realm.User, password string) (RecentPassword, error) {
	stamp := user.PasswordStamp
	if stamp.Account == "" {
		return RecentPassword{}, nil
	}
	hash, err := passhash.Argon2.Hash(ctx, password)
	row := store.RecentPassword{Account: stamp.Account, Hash: hash}
	// All passwords that have to be changed share one version, so a later one from elsewhere would be refused.
	if user.State != resolver.MustChange {
		row.PreviousVersion = stamp.Version
	}
	return RecentPassword{row}, err
}

// Save records that the store has taken the password.
func (p RecentPassword) Save(ctx context.Context, tx *store.Tx, after resolver.PasswordStamp) error {
	if p.row.Account == "" {
		return nil
	}
	p.row.Version = after.Version
	p.row.Expires = time.Now().Add(resolver.PreviousPasswordLife + clockMargin)
	return tx.SaveRecentPassword(ctx, p.row)
}

// checkIsPresentPassword refuses a password that the store has taken, if the service has set another since.
func (s *Service) checkIsPresentPassword(ctx context.Context, user realm.User, password string) error {
	stamp := user.PasswordStamp
	if stamp.Account == "" {
		return nil
	}
	recent, err := s.node.DB.RecentPassword(ctx, stamp.Account)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	areKnown := recent.Version != "" && stamp.Version != ""
	if areKnown && stamp.Version != recent.Version && stamp.Version != recent.PreviousVersion {
		return nil // It has been changed elsewhere since.
	}
	isPresent, err := passhash.Verify(ctx, recent.Hash, password)
	if err == nil && !isPresent {
		return wrongLogin{WrongPassword, "the password is the previous one"}
	}
	return err
}
