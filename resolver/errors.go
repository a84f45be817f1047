package resolver

import (
	"errors"
	"fmt"
	"slices"
)

// The answers of a store that works.
var (
	ErrNotFound        = errors.New("no such user")
	ErrAmbiguous       = errors.New("several users have that name")
	ErrExists          = errors.New("another user has that name or another value that must be unique")
	ErrWrongPassword   = errors.New("wrong password")
	ErrPasswordExpired = errors.New("the password has to be changed")
	// ErrTruncated ends a list that the store cut off. The users before it are good.
	ErrTruncated = errors.New("the store cut the list off")
)

// IsOutage reports whether an error of a resolver is anything but one of those answers or a refusal.
func IsOutage(err error) bool {
	if err == nil {
		return false
	}
	_, refused := errors.AsType[*RefusedError](err)
	answers := []error{ErrNotFound, ErrAmbiguous, ErrExists, ErrWrongPassword, ErrPasswordExpired, ErrTruncated}
	return !refused && !slices.ContainsFunc(answers, func(answer error) bool { return errors.Is(err, answer) })
}

// PasswordRule is a reason to refuse a new password.
type PasswordRule string

// The reasons to refuse a new password.
const (
	TooShort    PasswordRule = "too_short"
	TooLong     PasswordRule = "too_long"
	TooSimple   PasswordRule = "too_simple"
	UsedBefore  PasswordRule = "used_before"
	TooRecent   PasswordRule = "too_recent"
	Unencrypted PasswordRule = "not_encrypted"
)

// RefusedError says that the store will not take a value or a change, so that trying again is no use.
type RefusedError struct {
	// Message is shown to the client.
	Message string
	// Rule is set if a password rule refused.
	Rule PasswordRule
}

func (e *RefusedError) Error() string { return e.Message }

// ErrOldPasswordRequired refuses a change of a password that came without the old one.
var ErrOldPasswordRequired error = &RefusedError{Message: "this change needs your current password"}

// Refuse makes a RefusedError.
func Refuse(format string, args ...any) *RefusedError {
	return &RefusedError{Message: fmt.Sprintf(format, args...)}
}

// UnavailableError is an outage with a cause that administrators may read.
type UnavailableError struct {
	// Reason holds no secret, no SQL and no content of a file.
	Reason string
	// Err goes to the log alone. It may be nil.
	Err error
}

func (e *UnavailableError) Error() string {
	if e.Err == nil {
		return e.Reason
	}
	return e.Reason + ": " + e.Err.Error()
}

func (e *UnavailableError) Unwrap() error { return e.Err }
