package host

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
)

// FirstAdmin is the local administrator that the first start creates.
const FirstAdmin = "admin"

// No @, \ or colon, which would make the name read as a realm's user or a role.
var adminNameSyntax = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]*$`)

// IsAdminName reports whether a local administrator can have a name.
func IsAdminName(name string) bool {
	return adminNameSyntax.MatchString(name) && utf8.RuneCountInString(name) <= 120
}

// CheckAdminPassword says why a local administrator cannot have this password, or returns nil.
func CheckAdminPassword(password string) error {
	return login.CheckLength(password, login.DefaultMinPasswordLength)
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
	if !IsAdminName(name) {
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
	return h.changeAdmin(ctx, "admin delete", name, func(ctx context.Context, tx *store.Tx) error {
		if err := login.EndTokensOfName(ctx, tx, "", name); err != nil {
			return err
		}
		return tx.DeleteAdmin(ctx, name)
	})
}

func (h Host) changeAdmin(ctx context.Context, command, name string, work store.Work) error {
	err := h.change(ctx, command, name, func(ctx context.Context, tx *store.Tx) error {
		admin, err := tx.Admin(ctx, name)
		if err != nil {
			return err
		}
		who := store.Identity{UserID: admin.Name}
		if err := login.EndAllTokens(ctx, tx, who); err != nil {
			return err
		}
		if err := login.Forget(ctx, tx, who); err != nil {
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
