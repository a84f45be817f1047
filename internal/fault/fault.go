// Package fault holds the one error type that may be shown to a client.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

// Kind is a class of failure, with its HTTP status and its code in the envelope.
type Kind struct {
	Status int
	Code   int
}

// The kinds of failure. The codes are eduMFA's.
var (
	Invalid          = Kind{http.StatusBadRequest, 905}
	ConfigRefused    = Kind{http.StatusBadRequest, 302}
	RealmInUse       = Kind{http.StatusBadRequest, 908}
	ReadOnly         = Kind{http.StatusBadRequest, 904}
	NoSuchUser       = Kind{http.StatusNotFound, 904}
	Taken            = Kind{http.StatusConflict, 904}
	WrongCredentials = Kind{http.StatusUnauthorized, 4031}
	NoUsername       = Kind{http.StatusUnauthorized, 4032}
	NoToken          = Kind{http.StatusUnauthorized, 4033}
	BadToken         = Kind{http.StatusUnauthorized, 4304}
	EndedToken       = Kind{http.StatusUnauthorized, 4305}
	NotAdmin         = Kind{http.StatusUnauthorized, 4306}
	Forbidden        = Kind{http.StatusForbidden, 303}
	WrongOldPassword = Kind{http.StatusForbidden, 4031}
	Throttled        = Kind{http.StatusTooManyRequests, 4031}
	NotFound         = Kind{http.StatusNotFound, 601}
	WrongMethod      = Kind{http.StatusMethodNotAllowed, 905}
	TooLarge         = Kind{http.StatusRequestEntityTooLarge, 905}
	Unavailable      = Kind{http.StatusServiceUnavailable, 903}
	Bug              = Kind{http.StatusInternalServerError, -500}
)

// PlainStatus is the status for APIs that have no code to tell the kinds apart by.
func (k Kind) PlainStatus() int {
	switch k {
	case NotAdmin:
		return http.StatusForbidden
	case ReadOnly:
		return http.StatusMethodNotAllowed
	}
	return k.Status
}

// Error is a failure whose Message is safe to show.
type Error struct {
	Kind Kind
	// Message says what is wrong, in words that are true at every door.
	Message string
	// Cause is set where the mend depends on the door.
	Cause Cause
	// Action names the one that the policies refused, if that is known.
	Action string
	// Rule names the password rule that refused, for clients that word the refusal themselves.
	Rule       string
	RetryAfter time.Duration
	// hidden is for the log alone.
	hidden error
}

// New makes an error of this kind. The message should also name the mend, if that is the same at every door.
func (k Kind) New(format string, args ...any) *Error {
	return &Error{Kind: k, Message: fmt.Sprintf(format, args...)}
}

// For sets the cause by which a door picks its advice.
func (e *Error) For(cause Cause) *Error {
	e.Cause = cause
	return e
}

// Lacking names the action that the policies refused.
func (e *Error) Lacking(action string) *Error {
	e.Action = action
	return e
}

// Because attaches the error behind this one, which no client sees.
func (e *Error) Because(hidden error) *Error {
	e.hidden = hidden
	return e
}

func (e *Error) Error() string { return e.Message }

func (e *Error) Unwrap() error { return e.hidden }

// From returns the client-safe form of err. An error that nobody classified is a bug.
func From(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	return Bug.New("internal error; the service's log has the cause").Because(err)
}

// Is reports whether err is of the given kind.
func Is(err error, kind Kind) bool {
	known, ok := errors.AsType[*Error](err)
	return ok && known.Kind == kind
}
