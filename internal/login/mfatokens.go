package login

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
)

// maxCachedMFALogins take about 10 MiB, since each token lists its owner's rights.
const maxCachedMFALogins = 2000

// ErrNoMFALogin says that a token of ours is good, and has none of the MFA server's behind it.
var ErrNoMFALogin = fault.NoToken.New("this token is good only for realmkeep's own routes: it is an API token, " +
	"or the MFA server did not accept the login; the audit log says why")

func mfaLoginLabel(tokenID string) string { return "MFA login " + tokenID }

func (s *Service) keepMFALogin(ctx context.Context, tx *store.Tx, ours access.Token, theirs string) error {
	sealed := s.options.Ring.Seal(mfaLoginLabel(ours.ID), []byte(theirs))
	return tx.AddMFALogin(ctx, ours.ID, sealed, ours.Issued.Add(loginLifetime))
}

func (s *Service) mfaTokenOf(ctx context.Context, ours access.Token) (string, error) {
	if !ours.HasMFALogin {
		return "", ErrNoMFALogin
	}
	if theirs, isCached := s.mfaLogins.Get(ours.ID); isCached {
		return theirs, nil
	}
	sealed, err := s.node.DB.MFALogin(ctx, ours.ID)
	if errors.Is(err, store.ErrNotFound) {
		return "", ErrNoMFALogin
	}
	if err != nil {
		return "", err
	}
	theirs, err := s.options.Ring.Open(mfaLoginLabel(ours.ID), sealed)
	if err != nil {
		return "", errEnded
	}
	s.mfaLogins.Set(ours.ID, string(theirs))
	return string(theirs), nil
}

// MFAClient returns a client with the caller's own rights in the linked MFA server.
func (s *Service) MFAClient(ctx context.Context, r *access.Request) (*edumfa.Client, error) {
	if r.Snapshot.Link == nil {
		return nil, fault.ConfigRefused.New("no MFA server is linked")
	}
	token, err := s.mfaTokenOf(ctx, r.Caller.Token)
	if errors.Is(err, ErrNoMFALogin) { // To a console, 401 would mean that the login has ended.
		return nil, fault.Forbidden.New("%v", err)
	}
	return r.Snapshot.Link.Client.WithToken(token), err
}

// SwapToken returns what the MFA server gets in place of a token: its own for a login of ours, and any that is
// not ours as it is. The error is always a *fault.Error.
func (s *Service) SwapToken(ctx context.Context, origin access.Origin, raw string) (theirs string, caller access.Caller, err error) {
	if _, err := s.signer.Verify(raw); errors.Is(err, errUnreadable) && !isAPIToken(raw) {
		return raw, caller, nil
	}
	token, err := s.readToken(ctx, raw)
	if err != nil {
		return "", caller, access.Translate(err, false)
	}
	r := s.node.Begin(origin)
	defer r.End()
	if err := s.identify(ctx, r, access.Caller{Token: token}); err != nil {
		return "", caller, access.Translate(err, false)
	}
	if theirs, err = s.mfaTokenOf(ctx, token); err != nil {
		return "", r.Caller, access.Translate(err, false)
	}
	return theirs, r.Caller, nil
}
