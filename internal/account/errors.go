package account

import (
	"context"
	"errors"
	"time"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

var (
	errPasswordOnly = fault.Forbidden.New("your password has to be changed first; this token can do nothing else")
	errNoRealm      = fault.Invalid.New("realm is required, since there is no default realm")
	errEnded        = fault.EndedToken.New("this token has ended; log in again")
)

// IsAbsent reports whether a use case failed because there is no such user.
func IsAbsent(err error) bool {
	return errors.Is(err, resolver.ErrNotFound) || fault.Is(err, fault.NoSuchUser)
}

// translate gives any error of the layers below its client-safe form. Only administrators learn which
// store is down and why.
func translate(err error, forAdmin bool) *fault.Error {
	if known, ok := errors.AsType[*fault.Error](err); ok {
		return known
	}
	failure := translateAnswer(err)
	if failure == nil {
		failure = translateOutage(err, forAdmin)
	}
	return failure.Because(err)
}

func translateAnswer(err error) *fault.Error {
	if refused, ok := errors.AsType[*resolver.RefusedError](err); ok {
		failure := fault.Invalid.New("%s", refused.Message)
		failure.Rule = string(refused.Rule)
		return failure
	}
	if condition, ok := errors.AsType[*policy.ConditionError](err); ok {
		return fault.Forbidden.New("%v", condition)
	}
	if paused, ok := errors.AsType[*auth.PausedError](err); ok {
		wait := (paused.RetryAfter + time.Second - 1).Truncate(time.Second)
		failure := fault.Throttled.New("too many wrong passwords; try again later, or ask an administrator to lift the pause")
		failure.RetryAfter = wait
		return failure
	}
	switch {
	case errors.Is(err, resolver.ErrNotFound):
		return fault.NoSuchUser.New("there is no such user; check the name, the realm and the resolver")
	case errors.Is(err, resolver.ErrAmbiguous):
		return fault.NoSuchUser.New("several users fit that name; spell it exactly as the store does, or mend the store")
	case errors.Is(err, resolver.ErrExists):
		return fault.Taken.New("%v", resolver.ErrExists)
	case errors.Is(err, realm.ErrStalePosition):
		return fault.Invalid.New("the cursor has expired or its resolvers have changed; start the list again")
	case errors.Is(err, auth.ErrUnreadable):
		return fault.BadToken.New("%v; log in with POST /auth", auth.ErrUnreadable)
	case errors.Is(err, auth.ErrExpired):
		return fault.EndedToken.New("this token has expired or was revoked; log in again")
	}
	return nil
}

func translateOutage(err error, forAdmin bool) *fault.Error {
	source, fromStore := errors.AsType[*realm.SourceError](err)
	switch {
	case errors.Is(err, gate.ErrBusy):
		failure := fault.Unavailable.New("%v", gate.ErrBusy)
		failure.RetryAfter = time.Second
		return failure
	case errors.Is(err, config.ErrWrongSecret):
		return fault.Unavailable.New("this node lacks the secret that another has begun to encrypt with; add it to --secret")
	case errors.Is(err, context.Canceled):
		return fault.Unavailable.New("the request was cancelled")
	case errors.Is(err, store.ErrUnavailable):
		return fault.Unavailable.New("%v; try again later", store.ErrUnavailable)
	case fromStore && forAdmin:
		return fault.Unavailable.New("the resolver %s is unavailable: %s", source.Resolver, outageReason(err))
	case fromStore:
		return fault.Unavailable.New("a user store is unavailable; try again later")
	}
	return fault.From(err)
}

// outageReason is the part of a resolver's error that administrators may read.
func outageReason(err error) string {
	if outage, ok := errors.AsType[*resolver.UnavailableError](err); ok {
		return outage.Reason
	}
	return "it reports an error; the service's log has it"
}

// Describe gives a use case's error its client-safe form, for a page that goes on despite it.
func (r *Request) Describe(err error) *fault.Error { return translate(err, r.IsAdmin()) }
