package users

import (
	"cmp"
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// passwordChange gives a user a new password.
type passwordChange struct {
	old, password string
	// own tells a change from a reset.
	own        bool
	mustChange bool
}

// setIn gives the change to a store, in as much detail as that takes.
func (c *passwordChange) setIn(ctx context.Context, changer resolver.PasswordChanger, user resolver.User) (resolver.PasswordResult, error) {
	if setter, ok := changer.(resolver.PasswordSetter); ok {
		return setter.SetPassword(ctx, user, resolver.PasswordChange{Old: c.old, New: c.password, Own: c.own})
	}
	return resolver.PasswordResult{}, changer.ChangePassword(ctx, user, c.old, c.password)
}

// ChangeOwnPassword needs the old one. For that, an administrator needs no right over users.
func (u Users) ChangeOwnPassword(ctx context.Context, old, password string) error {
	if old == "" {
		return resolver.ErrOldPasswordRequired
	}
	_, err := u.update(ctx, u.Self(), Edit{OldPassword: old, Password: password, isAdminsOwnPassword: u.req.Caller.IsAdmin()})
	return err
}

// checkPassword applies the service's rules. The store may have more.
func (r request) checkPassword(ctx context.Context, d *diff) error {
	change := d.password
	if change.own && change.old == "" && !r.req.Caller.Recovers {
		if err := r.checkMayOmitOldPassword(ctx); err != nil {
			return err
		}
	}
	if err := r.checkPasswordRules(ctx, d.After(), change.password, change.own); err != nil || !change.own {
		return err
	}
	return r.checkPasswordIsNew(ctx, d)
}

// checkPasswordRules holds any password to the length, and one's own to the strength too.
func (r request) checkPasswordRules(ctx context.Context, user realm.User, password string, own bool) error {
	least, err := r.minPasswordLength(ctx, user)
	if err != nil {
		return err
	}
	if err := login.CheckLength(password, least); err != nil || !own {
		return err
	}
	if r.strengthOf(user, password) < login.MinStrength {
		return &resolver.RefusedError{Rule: resolver.TooSimple, Message: "the new password is too simple and easily guessed; try several unrelated words"}
	}
	return nil
}

// strengthOf counts the user's names as easy to guess.
func (r request) strengthOf(user realm.User, password string) int {
	hints := []string{user.Name, r.req.Caller.Realm}
	for _, field := range []string{"givenname", "surname", "email"} {
		hints = append(hints, user.Fields[field].String())
	}
	return login.Strength(password, hints...)
}

// checkMayOmitOldPassword allows it only shortly after a login, which has just shown the password.
func (r request) checkMayOmitOldPassword(ctx context.Context) error {
	if caller := r.req.Caller; caller.API || time.Since(caller.Issued) >= login.FreshLogin {
		return resolver.ErrOldPasswordRequired
	}
	decision, err := r.req.Setting(policy.ScopeUser, policy.PasswordRequireOld, r.req.Self(ctx))
	if decision.Allowed {
		return resolver.ErrOldPasswordRequired
	}
	return err
}

func (r request) checkPasswordIsNew(ctx context.Context, d *diff) error {
	isOld := d.password.password == d.password.old
	// Without the old password the store sees a reset, and skips its history. A forced change could then be none at all.
	if r.req.Caller.PasswordOnly && d.password.old == "" {
		err := r.logins.VerifyPassword(ctx, d.User, d.password.password)
		if err != nil && !errors.Is(err, resolver.ErrWrongPassword) {
			return err
		}
		isOld = err == nil
	}
	if isOld {
		return &resolver.RefusedError{Rule: resolver.UsedBefore, Message: "the new password is the same as the old one, so it was used before"}
	}
	return nil
}

// minPasswordLength is that of a user's own realm. For an administrator it is the greatest that their own
// policies and the user's, in any realm that holds the resolver, ask for.
func (r request) minPasswordLength(ctx context.Context, user realm.User) (int, error) {
	var questions []policy.Request
	if r.req.Caller.IsAdmin() {
		for _, realmName := range r.req.RealmsOf(user.Source.Name()) {
			admins := r.req.Question(policy.PasswordMinLength, r.req.About(ctx, realmName, user))
			// The user's own request is not at hand.
			users := r.req.FutureQuestion(policy.PasswordMinLength, r.req.About(ctx, realmName, user))
			users.Scope, users.AnyClient = policy.ScopeUser, true
			questions = append(questions, admins, users)
		}
	} else {
		questions = append(questions, r.req.Question(policy.PasswordMinLength, r.req.Self(ctx)))
	}
	least := 0
	for _, question := range questions {
		decision, err := r.req.Decide(question)
		if err != nil {
			return 0, err
		}
		least = max(least, decision.Int(0))
	}
	return cmp.Or(least, login.DefaultMinPasswordLength), nil
}

// countingOldPassword runs a step that may check the old password under the same throttle as a login.
func (r request) countingOldPassword(ctx context.Context, d *diff, step func() error) error {
	if d.password.old == "" {
		return step()
	}
	err := r.logins.CountGuess(ctx, r.req.Origin.Client, r.req.Caller.Owner, func() error {
		if utf8.RuneCountInString(d.password.old) > policy.MaxPasswordLength {
			return resolver.ErrWrongPassword
		}
		return step()
	})
	if errors.Is(err, resolver.ErrWrongPassword) {
		return fault.WrongOldPassword.New("old_password is wrong; nothing was changed")
	}
	return err
}
