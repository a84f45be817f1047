package login

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Failure says why a user's last login failed, in words that they may read.
type Failure string

// The failures. They are stored, so their texts stay.
const (
	WrongPassword     Failure = "wrong password"
	WrongSecondFactor Failure = "the second factor was rejected"
	AccountDisabled   Failure = "the account is disabled"
	AccountExpired    Failure = "the account is expired"
	AccountLocked     Failure = "the account is locked"
	MustChange        Failure = "the password has to be changed"
	Paused            Failure = "too many wrong passwords"
	NameClash         Failure = "an administrator has the same name"
	PolicyRefuses     Failure = "a policy refuses the login"
	Outage            Failure = "a server was unavailable"
)

// errMustChange does not count as a wrong guess, or a program that retries would pause its user.
var errMustChange = fault.Forbidden.New("%s", MustChange)

func failureOf(err error) Failure {
	if errors.Is(err, errMustChange) {
		return MustChange
	}
	if wrong, ok := errors.AsType[wrongLogin](err); ok {
		return wrong.cause
	}
	switch access.Translate(err, false).Kind {
	case fault.Throttled:
		return Paused
	case fault.Forbidden:
		return PolicyRefuses
	}
	return Outage
}

// noteEvent records a login or its failure for the status of the request's user, if it has got as far as one.
func noteEvent(r *access.Request, kind store.EventKind, cause Failure) store.Work {
	return func(ctx context.Context, tx *store.Tx) error {
		if r.Audit.UserID == "" {
			return nil
		}
		return tx.NoteEvent(ctx, store.Identity{Resolver: r.Audit.Resolver, UserID: r.Audit.UserID}, kind, string(cause))
	}
}
