package users

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// ErrBadCode is for a code that is wrong, used or old. Which of those is for the audit log alone.
var ErrBadCode = fault.Invalid.New("the link is wrong, has been used or has expired")

// Code is what a reset link says.
type Code struct {
	Login, Realm, Code string
}

// Reset sets a password with a link.
type Reset struct {
	Code
	Password string
	// Pass and TransactionID are for the MFA server, where a policy wants a second factor.
	Pass, TransactionID string
}

// ResetForm says what a reset needs.
type ResetForm struct {
	MinLength    int
	SecondFactor bool
}

// Inspect tells a console what to ask for, and leaves the code as it is. The error is always a *fault.Error.
func (rec *Recovery) Inspect(ctx context.Context, origin access.Origin, code Code) (form ResetForm, err error) {
	r := rec.node.Begin(origin)
	defer r.End()
	u := rec.requestOf(r, nil)
	rules, err := u.redeem(ctx, code)
	if err == nil {
		form.SecondFactor = rules.SecondFactor != nil
		form.MinLength, err = u.minPasswordLength(ctx, r.Caller.User)
	}
	if err != nil {
		return form, access.Translate(err, false)
	}
	return form, nil
}

// Reset sets the password, unless the MFA server answers with a challenge. The error is always a *fault.Error.
func (rec *Recovery) Reset(ctx context.Context, origin access.Origin, reset Reset) (*login.Challenge, error) {
	r, err := rec.begin(ctx, origin)
	if err != nil {
		return nil, access.Translate(err, false)
	}
	defer r.End()
	challenge, err := rec.reset(ctx, r, reset)
	if errors.Is(err, resolver.ErrOldPasswordRequired) {
		err = fault.ReadOnly.New("the user store does not let this service finish a reset; ask an administrator for a new password")
	}
	if err != nil {
		failure := access.Translate(err, false)
		r.AuditFailure(ctx, failure)
		return nil, failure
	}
	if challenge != nil {
		r.AuditFailure(ctx, errors.New("the MFA server sent a challenge"))
	}
	return challenge, nil
}

func (rec *Recovery) reset(ctx context.Context, r *access.Request, reset Reset) (*login.Challenge, error) {
	var u request
	var rules access.RecoveryRules
	hasSecondFactor := false
	u = rec.requestOf(r, func(ctx context.Context, _ *access.Request) (err error) {
		if rules, err = u.redeem(ctx, reset.Code); err == nil && rules.SecondFactor != nil && !hasSecondFactor {
			return errNeedsSecondFactor
		}
		return err
	})
	err := u.recheck(ctx, r)
	if errors.Is(err, errNeedsSecondFactor) {
		// Before the lock is taken, since a push token holds the answer until its owner finds the phone.
		challenge, err := u.checkSecondFactor(ctx, *rules.SecondFactor, reset)
		if challenge != nil || err != nil {
			return challenge, err
		}
		hasSecondFactor = true
	} else if err != nil {
		return nil, err
	}
	_, err = u.update(ctx, access.Ref{}, Edit{Password: reset.Password})
	return nil, err
}

var errNeedsSecondFactor = fault.Invalid.New("this reset also needs a second factor").For(fault.SecondFactor)

func (r request) checkSecondFactor(ctx context.Context, owner access.Subject, reset Reset) (*login.Challenge, error) {
	if reset.Pass == "" && reset.TransactionID == "" {
		return nil, errNeedsSecondFactor
	}
	// First, so that a password which is plainly too weak does not use a one-time password up.
	if err := r.checkPasswordRules(ctx, r.req.Caller.User, reset.Password, true); err != nil {
		return nil, err
	}
	return r.logins.CheckToken(ctx, r.req.Caller.Owner, login.MFAQuestion{
		User: owner.User, Realm: owner.Realm, Resolver: owner.Resolver, Client: r.req.Origin.Client,
		Pass: reset.Pass, TransactionID: reset.TransactionID,
	})
}

// redeem makes a code's user the caller, if the code is good. A wrong one costs one lookup by index,
// whoever it names.
func (r request) redeem(ctx context.Context, code Code) (rules access.RecoveryRules, err error) {
	refuse := func(cause any) (access.RecoveryRules, error) {
		r.req.Audit.Notef("%v", cause)
		return access.RecoveryRules{}, ErrBadCode
	}
	realms := r.req.Snapshot.Realms
	name, realmName := realms.Split(code.Login, code.Realm)
	r.req.Audit.User, r.req.Audit.Realm = name, realmName

	code.Code = strings.TrimSpace(code.Code)
	stored, err := r.db.ResetCode(ctx, digest(code.Code))
	if errors.Is(err, store.ErrNotFound) {
		return rules, ErrBadCode
	} else if err != nil {
		return rules, err
	}
	if err := becomeUser(ctx, r.req, stored.Realm, stored.Owner); access.NamesNobody(err) {
		return refuse("the code's user is gone")
	} else if err != nil {
		return rules, err
	}
	user := r.req.Caller.User
	isNamed := text.SameName(name, user.Name) || text.SameName(code.Login, user.Name)
	if !isNamed || cmp.Or(realmName, stored.Realm) != stored.Realm {
		return refuse("the code came with another name or realm")
	}

	details, err := r.checkMayReset(ctx, access.Target{User: user, Realm: stored.Realm})
	if fault.Is(err, fault.Invalid) || fault.Is(err, fault.ReadOnly) {
		return refuse(err)
	} else if err != nil {
		return rules, err
	}
	if stored.Seal != sealOf(code.Code, user, details) {
		return refuse("the address or the password has changed since")
	}
	rules, err = r.req.RecoveryRules(ctx)
	if err == nil && rules.Refusal != nil && !stored.ByAdmin {
		return refuse(rules.Refusal)
	}
	return rules, err
}
