package resolver

import (
	"context"
	"time"
)

// AccountReader is a Resolver that knows more about an account than its State.
type AccountReader interface {
	AccountDetails(ctx context.Context, user User) (AccountDetails, error)
}

// AccountDetails are zero where the store cannot tell.
type AccountDetails struct {
	Expires, PasswordChanged time.Time
	// PasswordVersion changes with the password. It is never shown.
	PasswordVersion string
	// LockedByHand marks a lock that no wrong password has caused.
	LockedByHand bool
	// CanDisable and CanExpire say which switches the store has. The service keeps the others.
	CanDisable, CanExpire bool
	// NoPassword says that the store knows the user to have none.
	NoPassword bool
}

// AccountWriter is a Resolver with switches and locks of its own, which hold for its other clients too.
// It is used only if Schema.Editable is set.
type AccountWriter interface {
	AccountReader

	// Switch is given only what AccountDetails says that the store can do. It makes all of it or nothing.
	Switch(ctx context.Context, user User, change AccountSwitch) error

	// Unlock lifts the lock that wrong passwords have caused, and refuses if that stays.
	Unlock(ctx context.Context, user User) error

	// DemandChange makes the store ask for another password than the one that was just set. If it will
	// not, the error is errors.ErrUnsupported, and the service asks instead.
	DemandChange(ctx context.Context, user User, password string) (PasswordResult, error)
}

// AccountSwitch turns an account off or on. What is nil stays as it is.
type AccountSwitch struct {
	Disabled *bool
	// Expires points to the zero time for never.
	Expires *time.Time
}

// ErrLocked is an ErrWrongPassword that any password would have got.
var ErrLocked error = lockedError{}

type lockedError struct{}

func (lockedError) Error() string { return "the account is locked" }

func (lockedError) Unwrap() error { return ErrWrongPassword }
