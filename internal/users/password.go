package users

import (
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// passwordChange has passed the service's rules. The store may have more.
type passwordChange struct {
	changer       resolver.PasswordChanger
	old, password string
	// own tells a change from a reset.
	own bool
}

func (r request) planPassword(ctx context.Context, target access.Target, edit UserEdit) (*passwordChange, error) {
	changer, err := capability[resolver.PasswordChanger](target.Source)
	if err != nil {
		return nil, err
	}
	change := &passwordChange{changer: changer, password: edit.Password, own: access.IdentityOf(target.User) == r.req.Caller.Owner}
	about := func(realmName string) access.Subject { return r.req.About(ctx, realmName, target.User) }
	if !change.own {
		r.req.Audit.Notef("password reset")
		return change, r.checkLength(edit.Password, target.User, about)
	}
	r.req.Audit.Notef("password change")
	if change.old = edit.OldPassword; change.old == "" {
		if needed, err := r.needsOldPassword(ctx); err != nil {
			return nil, err
		} else if needed {
			return nil, resolver.ErrOldPasswordRequired
		}
	}
	if err := r.checkLength(edit.Password, target.User, about); err != nil {
		return nil, err
	}
	hints := []string{target.Name, r.req.Caller.Realm}
	for _, field := range []string{"givenname", "surname", "email"} {
		hints = append(hints, target.Fields[field].String())
	}
	unchanged := edit.Password == change.old
	if r.req.Caller.PasswordOnly && change.old == "" {
		// A reset skips a directory's history, so the forced change could be no change at all.
		if err := r.logins.VerifyPassword(ctx, target.User, edit.Password); err == nil {
			unchanged = true
		} else if !errors.Is(err, resolver.ErrWrongPassword) {
			return nil, err
		}
	}
	switch {
	case unchanged:
		return nil, &resolver.RefusedError{Rule: resolver.UsedBefore, Message: "the new password is the same as the old one, so it was used before"}
	case login.Strength(edit.Password, hints...) < login.MinStrength:
		return nil, &resolver.RefusedError{Rule: resolver.TooSimple, Message: "the new password is too simple and easily guessed; try several unrelated words"}
	}
	return change, nil
}

// needsOldPassword is false only shortly after a login, which has just shown the password.
func (r request) needsOldPassword(ctx context.Context) (bool, error) {
	if r.req.Caller.API || time.Since(r.req.Caller.Issued) >= login.FreshLogin {
		return true, nil
	}
	decision, err := r.req.Setting(policy.ScopeUser, policy.PasswordRequireOld, r.req.Self(ctx))
	return decision.Allowed, err
}

func (r request) checkLength(password string, user realm.User, about func(realmName string) access.Subject) error {
	least, err := r.minPasswordLength(user, about)
	if err != nil {
		return err
	}
	return login.CheckLength(password, least)
}

// minPasswordLength is that of a user's own realm. For an administrator it is the greatest that their own
// policies and the user's, in any realm that holds the resolver, ask for.
func (r request) minPasswordLength(user realm.User, about func(realmName string) access.Subject) (int, error) {
	realms, scopes := []string{r.req.Caller.Realm}, []string{policy.ScopeUser}
	if r.req.Caller.IsAdmin() {
		realms, scopes = r.req.RealmsOf(user.Source.Name()), append(scopes, policy.ScopeAdmin)
	}
	least := 0
	for _, realmName := range realms {
		for _, scope := range scopes {
			question := r.req.Question(policy.PasswordMinLength, about(realmName))
			if scope != question.Scope { // The user's own request is not at hand.
				question.Scope, question.Header, question.AnyClient, question.Lenient = scope, nil, true, true
			}
			decision, err := r.req.Decide(question)
			if err != nil {
				return 0, err
			}
			least = max(least, decision.Int(0))
		}
	}
	if least == 0 {
		return login.DefaultMinPasswordLength, nil
	}
	return least, nil
}

func (u *update) writePassword(ctx context.Context) error {
	return u.countingOldPassword(ctx, func() error {
		return u.writeStore(ctx, u.before.Source, func(ctx context.Context) error {
			return u.password.changer.ChangePassword(ctx, u.after.User, u.password.old, u.password.password)
		}, u.follow)
	})
}

func (u *update) verifyOldPassword(ctx context.Context) error {
	if u.password.old == "" {
		return nil
	}
	return u.countingOldPassword(ctx, func() error {
		return u.logins.VerifyPassword(ctx, u.before, u.password.old)
	})
}

// countingOldPassword runs a step that may check the old password under the same throttle as a login.
func (u *update) countingOldPassword(ctx context.Context, step func() error) error {
	if u.password.old == "" {
		return step()
	}
	err := u.logins.CountGuess(ctx, u.req.Origin.Client, access.IdentityOf(u.before), func() error {
		if utf8.RuneCountInString(u.password.old) > policy.MaxPasswordLength {
			return resolver.ErrWrongPassword
		}
		return step()
	})
	if errors.Is(err, resolver.ErrWrongPassword) {
		return fault.WrongOldPassword.New("old_password is wrong; nothing was changed")
	}
	return err
}
