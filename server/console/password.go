package console

import (
	"errors"
	"net/http"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

var (
	errNoOldPassword = fault.Invalid.New("Please enter your current password.")
	errRepeatDiffers = fault.Invalid.New("The two new passwords differ.")
)

type passwordView struct {
	Possible  bool
	MinLength int
	// Beside names the field that a refusal is about.
	Beside string
}

var passwordPage = page{
	path: "password", template: "password.html", section: "password", translated: true,
	load: func(v *visit) (_ any, err error) {
		var view passwordView
		view.Possible, view.MinLength, err = v.cases.Offers.OwnPasswordRules(v.ctx)
		switch {
		case v.Problem == nil:
		case v.Problem == errRepeatDiffers:
			view.Beside = "repeat"
		case v.Problem == errNoOldPassword, v.Problem.Kind == fault.WrongOldPassword:
			view.Beside = "old_password"
		case v.Problem.Kind == fault.Invalid:
			view.Beside = "password"
		}
		return view, err
	},
	actions: actions{"change": changePassword},
}

func changePassword(v *visit) (outcome, error) {
	old, password, repeat := v.Text("old_password"), v.Required("password"), v.Text("repeat")
	switch {
	case v.Err() != nil:
		return outcome{}, v.Err()
	case old == "":
		return outcome{}, errNoOldPassword
	case repeat != password:
		return outcome{}, errRepeatDiffers
	}
	err := v.cases.Users.ChangeOwnPassword(v.ctx, old, password)
	if caller := v.cases.Caller; caller.PasswordOnly { // That token has done its one job.
		return v.said("Your password is changed. Please log in with it.").at(link("login", "username", caller.Name, "realm", caller.Realm)), err
	}
	return v.said("Your password is changed. Your other logins have ended."), err
}

// verdict is what the page says of a new password while it is typed.
type verdict struct {
	Score int    `json:"score"`
	Text  string `json:"text"`
}

// rateStrength applies the same rules as the change. It cannot know those of a directory, and says so.
func rateStrength(v *visit) error {
	score, err := v.cases.Offers.RateOwnPassword(v.ctx, v.Text("password"))
	refusal, isRefused := errors.AsType[*resolver.RefusedError](err)
	switch {
	case isRefused && refusal.Rule == resolver.TooSimple:
		edge.WriteJSON(v.w, http.StatusOK, verdict{1, v.T("Too easy to guess")})
	case isRefused:
		edge.WriteJSON(v.w, http.StatusOK, verdict{1, v.T(ruleTexts[refusal.Rule])})
	case err != nil:
		return err
	case v.StoreHasRules():
		edge.WriteJSON(v.w, http.StatusOK, verdict{min(score, 3), v.T("Hard to guess. Your organisation's own rules are checked when you save.")})
	default:
		edge.WriteJSON(v.w, http.StatusOK, verdict{score, v.T("Good enough")})
	}
	return nil
}

// StoreHasRules reports whether the caller's store may refuse a password that the service takes.
func (v *visit) StoreHasRules() bool { return v.cases.Caller.User.State != "" }

// isLongEnough reports whether the new password has the length that its page asks for.
func (v *visit) isLongEnough() bool {
	length := utf8.RuneCountInString(v.Text("password"))
	switch view := v.Data.(type) {
	case passwordView:
		return length >= view.MinLength
	case resetView:
		return length >= view.MinLength
	}
	return false
}
