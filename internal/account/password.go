package account

import (
	"context"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const defaultMinPasswordLength = 8

// passwordChange has passed the service's rules. The store may have more.
type passwordChange struct {
	changer       resolver.PasswordChanger
	old, password string
	// own tells a change from a reset.
	own bool
}

func (r *Request) planPassword(ctx context.Context, target target, edit UserEdit) (*passwordChange, error) {
	changer, err := capability[resolver.PasswordChanger](target.Source)
	if err != nil {
		return nil, err
	}
	change := &passwordChange{changer: changer, password: edit.Password, own: identityOf(target.User) == r.caller.Owner}
	about := func(realmName string) subject { return r.about(ctx, realmName, target.User) }
	if !change.own {
		r.note("password reset")
		return change, r.checkLength(edit.Password, target.User, about)
	}
	r.note("password change")
	if change.old = edit.OldPassword; change.old == "" {
		if needed, err := r.needsOldPassword(ctx); err != nil {
			return nil, err
		} else if needed {
			return nil, fault.Invalid.New("old_password is required to change your password")
		}
	}
	if err := r.checkLength(edit.Password, target.User, about); err != nil {
		return nil, err
	}
	hints := []string{target.Name, r.caller.Realm}
	for _, field := range []string{"givenname", "surname", "email"} {
		hints = append(hints, target.Fields[field].String())
	}
	unchanged := edit.Password == change.old
	if r.caller.PasswordOnly && change.old == "" {
		// A reset skips a directory's history, so the forced change could be no change at all.
		if _, err := r.checkPassword(ctx, target.User, edit.Password); err == nil {
			unchanged = true
		} else if !isWrongLogin(err) {
			return nil, err
		}
	}
	switch {
	case unchanged:
		return nil, &resolver.RefusedError{Rule: resolver.UsedBefore, Message: "the new password is the same as the old one, so it was used before"}
	case auth.Strength(edit.Password, hints...) < auth.MinStrength:
		return nil, &resolver.RefusedError{Rule: resolver.TooSimple, Message: "the new password is too simple and easily guessed; try several unrelated words"}
	}
	return change, nil
}

// needsOldPassword is false only shortly after a login, which has just shown the password.
func (r *Request) needsOldPassword(ctx context.Context) (bool, error) {
	if r.caller.API || time.Since(r.caller.Issued) >= auth.FreshLogin {
		return true, nil
	}
	decision, err := r.setting(policy.ScopeUser, policy.PasswordRequireOld, r.self(ctx))
	return decision.Allowed, err
}

func (r *Request) checkLength(password string, user realm.User, about func(realmName string) subject) error {
	least, err := r.minPasswordLength(user, about)
	if err != nil {
		return err
	}
	return checkPasswordLength(password, least)
}

func checkPasswordLength(password string, least int) error {
	switch length := utf8.RuneCountInString(password); {
	case length < least:
		return &resolver.RefusedError{Rule: resolver.TooShort, Message: fmt.Sprintf("the new password is too short; it needs at least %d characters", least)}
	case length > policy.MaxPasswordLength:
		return &resolver.RefusedError{Rule: resolver.TooLong, Message: fmt.Sprintf("the new password is too long; it may have %d characters", policy.MaxPasswordLength)}
	}
	return nil
}

// minPasswordLength is that of a user's own realm. For an administrator it is the greatest that their own
// policies and the user's, in any realm that holds the resolver, ask for.
func (r *Request) minPasswordLength(user realm.User, about func(realmName string) subject) (int, error) {
	realms, scopes := []string{r.caller.Realm}, []string{policy.ScopeUser}
	if r.IsAdmin() {
		realms, scopes = r.realmsOf(user.Source.Name()), append(scopes, policy.ScopeAdmin)
	}
	least := 0
	for _, realmName := range realms {
		for _, scope := range scopes {
			question := r.question(policy.PasswordMinLength, about(realmName))
			if scope != question.Scope { // The user's own request is not at hand.
				question.Scope, question.Header, question.AnyClient, question.Lenient = scope, nil, true, true
			}
			decision, err := r.decide(question)
			if err != nil {
				return 0, err
			}
			least = max(least, decision.Int(0))
		}
	}
	if least == 0 {
		return defaultMinPasswordLength, nil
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
		_, err := u.checkPassword(ctx, u.before, u.password.old)
		return err
	})
}

// countingOldPassword runs a step that may check the old password under the same throttle as a login.
func (u *update) countingOldPassword(ctx context.Context, step func() error) error {
	if u.password.old == "" {
		return step()
	}
	wrong := false
	for _, counter := range []auth.Counter{auth.AddressCounter(u.origin.Client), auth.UserCounter(identityOf(u.before))} {
		attempt, err := u.svc.options.Throttle.Reserve(ctx, counter)
		if err != nil {
			return err
		}
		defer func() { attempt.End(wrong) }()
	}
	err := resolver.ErrWrongPassword
	if utf8.RuneCountInString(u.password.old) <= policy.MaxPasswordLength {
		err = step()
	}
	if wrong = errors.Is(err, resolver.ErrWrongPassword) || isWrongLogin(err); wrong {
		return fault.WrongOldPassword.New("old_password is wrong; nothing was changed")
	}
	return err
}
