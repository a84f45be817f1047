package account

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// FirstAdmin is the local administrator that the first start creates.
const FirstAdmin = "admin"

// No @, \ or colon, which would make the name read as a realm's user or a role.
var adminNameSyntax = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]*$`)

// Host holds the use cases of whoever can open the database, and whom no policy binds. They need no
// working configuration, so that they can mend one.
type Host struct {
	Store *store.Store
}

// change runs work and writes its audit row, as one transaction.
func (h Host) change(ctx context.Context, command, info string, work store.Work) error {
	return h.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := work(ctx, tx); err != nil {
			return err
		}
		return tx.Audit(ctx, audit.OfCommand(command, info))
	})
}

// CheckAdminPassword says why a local administrator cannot have this password, or returns nil.
func CheckAdminPassword(password string) error {
	return checkPasswordLength(password, defaultMinPasswordLength)
}

func newAdmin(ctx context.Context, name, password string) (admin store.Admin, err error) {
	if err := CheckAdminPassword(password); err != nil {
		return admin, err
	}
	admin.Name = name
	admin.PasswordHash, err = passhash.Argon2.Hash(ctx, password)
	return admin, err
}

var errNotFirst = errors.New("another node came first")

// FirstStart creates the administrator "admin", unless a service has started here before or there is
// an administrator already. Without a password it makes one up, and returns it if it was used.
func (h Host) FirstStart(ctx context.Context, password string) (madeUp string, err error) {
	if served, err := h.Store.HasServed(ctx); served || err != nil {
		return "", err
	}
	if password == "" {
		password = rand.Text()
		madeUp = password
	}
	admin, err := newAdmin(ctx, FirstAdmin, password)
	if err != nil {
		return "", err
	}
	err = h.change(ctx, "serve", "first start", func(ctx context.Context, tx *store.Tx) error {
		if first, err := tx.MarkServed(ctx); err != nil {
			return err
		} else if !first {
			return errNotFirst
		}
		if names, err := tx.AdminNames(ctx); err != nil || len(names) > 0 {
			madeUp = ""
			return err
		}
		return tx.AddAdmin(ctx, admin)
	})
	if errors.Is(err, errNotFirst) {
		return "", nil
	}
	return madeUp, err
}

// AddAdmin creates a local administrator.
func (h Host) AddAdmin(ctx context.Context, name, password string) error {
	if !adminNameSyntax.MatchString(name) || utf8.RuneCountInString(name) > 120 {
		return errors.New("an administrator's name has at most 120 letters, digits, _, . or -, and starts with neither of the last two")
	}
	admin, err := newAdmin(ctx, name, password)
	if err != nil {
		return err
	}
	err = h.change(ctx, "admin add", name, func(ctx context.Context, tx *store.Tx) error { return tx.AddAdmin(ctx, admin) })
	if errors.Is(err, store.ErrExists) {
		return fmt.Errorf("the administrator %q exists already; set-password changes their password", name)
	}
	return err
}

// SetAdminPassword gives a local administrator a new password, ends all their tokens and lifts a pause.
func (h Host) SetAdminPassword(ctx context.Context, name, password string) error {
	admin, err := newAdmin(ctx, name, password)
	if err != nil {
		return err
	}
	return h.changeAdmin(ctx, "admin set-password", name, func(ctx context.Context, tx *store.Tx) error { return tx.SetAdminPassword(ctx, admin) })
}

// DeleteAdmin deletes a local administrator and ends all their tokens.
func (h Host) DeleteAdmin(ctx context.Context, name string) error {
	return h.changeAdmin(ctx, "admin delete", name, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteAdmin(ctx, name) })
}

func (h Host) changeAdmin(ctx context.Context, command, name string, work store.Work) error {
	err := h.change(ctx, command, name, func(ctx context.Context, tx *store.Tx) error {
		admin, err := tx.Admin(ctx, name)
		if err == nil {
			err = forget(ctx, tx, store.Identity{UserID: admin.Name}, "")
		}
		if err != nil {
			return err
		}
		return work(ctx, tx)
	})
	if errors.Is(err, store.ErrNotFound) {
		return fmt.Errorf("there is no administrator %q; admin list shows them", name)
	}
	return err
}

// Admins lists the local administrators.
func (h Host) Admins(ctx context.Context) ([]string, error) { return h.Store.AdminNames(ctx) }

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

// APITokens lists everybody's API tokens.
func (h Host) APITokens(ctx context.Context) ([]APIToken, error) {
	stored, err := h.Store.AllAPITokens(ctx)
	return describeTokens(stored...), err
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
		return revokeAPIToken(ctx, tx, auth.APITokenID(token))
	})
}
