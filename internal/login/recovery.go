package login

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
)

// recoveryLimits are for the routes that reset a forgotten password: all requests of an address, and the
// wrong second factors of a user. They are apart from those of logins, which that user may have used up.
var recoveryLimits = Limits{PerAddress: 30, PerUser: 10, Window: time.Hour}

func forRecovery(counter Counter) Counter {
	counter.Key = "recovery " + counter.Key
	return counter
}

// CountRecoveryRequest refuses an address that has asked too often.
func (s *Service) CountRecoveryRequest(ctx context.Context, client netip.Addr) error {
	attempt, err := s.recoveries.Reserve(ctx, forRecovery(addressCounter(client)))
	if err != nil {
		return tooManyRecoveries(err)
	}
	attempt.End(true)
	return nil
}

func tooManyRecoveries(err error) error {
	failure := access.Translate(err, false)
	if failure.Kind == fault.Throttled {
		failure.Message = "there were too many requests to reset a password; try again later"
		failure.Cause = fault.RecoveryLimit
	}
	return failure
}

// CheckToken has the MFA server check a token of the user who is resetting their password. It returns nil
// and nil only if the server accepts one.
func (s *Service) CheckToken(ctx context.Context, who store.Identity, question MFAQuestion) (*Challenge, error) {
	mfa := s.mfaServer()
	if mfa == nil {
		return nil, fault.ConfigRefused.New("a policy wants a second factor for the reset, and no MFA server is linked or named by --mfa-url")
	}
	attempt, err := s.recoveries.Reserve(ctx, forRecovery(userCounter(who)))
	if err != nil {
		return nil, tooManyRecoveries(err)
	}
	verdict, err := mfa.Check(ctx, question)
	rejected := errors.Is(err, errRejected) || err == nil && verdict == Verdict{}
	attempt.End(rejected || verdict.Challenge != nil && question.TransactionID != "")
	switch {
	case rejected:
		return nil, fault.WrongCredentials.New("the second factor is wrong; nothing was changed").For(fault.SecondFactor)
	case err != nil:
		return nil, mfaIsAway(err)
	}
	return verdict.Challenge, nil
}
