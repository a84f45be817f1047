package access

import (
	"context"
	"errors"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Refusals that several use cases share.
var (
	ErrPasswordOnly     = fault.Forbidden.New("your password has to be changed first; this token can do nothing else")
	ErrClientUnreadable = fault.Invalid.New("the proxy's X-Forwarded-For holds something that is no address")
	ErrNoRealm          = fault.Invalid.New("realm is required, since there is no default realm")
)

// NoSuchRealm is the error for a realm that a request names in vain.
func NoSuchRealm(name string) error {
	return fault.NotFound.New("there is no realm %q", name).For(fault.UnknownRealm)
}

func noSuchResolver(name string) error {
	return fault.NotFound.New("there is no resolver %q", name).For(fault.UnknownResolver)
}

// IsAbsent reports whether a use case failed because there is no such user.
func IsAbsent(err error) bool {
	return errors.Is(err, resolver.ErrNotFound) || fault.Is(err, fault.NoSuchUser)
}

// NamesNobody reports whether a lookup found no user, or several.
func NamesNobody(err error) bool {
	return errors.Is(err, resolver.ErrNotFound) || errors.Is(err, resolver.ErrAmbiguous)
}

// Translate gives any error of the layers below its client-safe form. Only administrators learn which
// store is down and why.
func Translate(err error, forAdmin bool) *fault.Error {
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
	if errors.Is(err, resolver.ErrOldPasswordRequired) {
		return fault.Invalid.New("%v", resolver.ErrOldPasswordRequired).For(fault.OldPasswordRequired)
	}
	if refused, ok := errors.AsType[*resolver.RefusedError](err); ok {
		failure := fault.Invalid.New("%s", refused.Message)
		failure.Rule = string(refused.Rule)
		return failure
	}
	if condition, ok := errors.AsType[*policy.ConditionError](err); ok {
		return fault.Forbidden.New("%v", condition)
	}
	switch {
	case errors.Is(err, resolver.ErrNotFound):
		return fault.NoSuchUser.New("there is no such user; check the name, the realm and the resolver")
	case errors.Is(err, resolver.ErrAmbiguous):
		return fault.NoSuchUser.New("several users fit that name; spell it exactly as the store does, or mend the store")
	case errors.Is(err, resolver.ErrExists):
		return fault.Taken.New("%v", resolver.ErrExists)
	case errors.Is(err, store.ErrSlowSearch):
		return fault.Unavailable.New("%v", store.ErrSlowSearch)
	case errors.Is(err, realm.ErrStalePosition):
		return fault.Invalid.New("the cursor has expired or its resolvers have changed; start the list again")
	}
	return nil
}
func translateOutage(err error, forAdmin bool) *fault.Error {
	source, fromStore := errors.AsType[*realm.SourceError](err)
	switch {
	case errors.Is(err, store.ErrLocked):
		failure := fault.Unavailable.New("%v", store.ErrLocked)
		failure.RetryAfter = time.Second
		return failure
	case errors.Is(err, gate.ErrBusy):
		failure := fault.Unavailable.New("%v", gate.ErrBusy)
		failure.RetryAfter = time.Second
		return failure
	case errors.Is(err, snapshot.ErrWrongSecret):
		return fault.Unavailable.New("this node lacks the secret that another has begun to encrypt with; add it to --secret")
	case errors.Is(err, context.Canceled):
		return fault.Unavailable.New("the request was cancelled")
	case errors.Is(err, store.ErrUnavailable):
		return fault.Unavailable.New("%v; try again later", store.ErrUnavailable)
	case fromStore && forAdmin:
		return fault.Unavailable.New("the resolver %s is unavailable: %s", source.Resolver, OutageReason(err))
	case fromStore:
		return fault.Unavailable.New("a user store is unavailable; try again later")
	}
	return fault.From(err)
}

// OutageReason is the part of a resolver's error that administrators may read.
func OutageReason(err error) string {
	if outage, ok := errors.AsType[*resolver.UnavailableError](err); ok {
		return outage.Reason
	}
	return "it reports an error; the service's log has it"
}
