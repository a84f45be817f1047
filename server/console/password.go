package console

import (
	"net/http"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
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
	path: "password", template: "password.html", section: "password",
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

func changePassword(v *visit) (string, error) {
	edit := users.Edit{OldPassword: v.Text("old_password"), Password: v.Required("password")}
	repeat := v.Text("repeat")
	switch {
	case v.Err() != nil:
		return "", v.Err()
	case edit.OldPassword == "":
		return "", errNoOldPassword
	case repeat != edit.Password:
		return "", errRepeatDiffers
	}
	_, err := v.cases.Users.Update(v.ctx, v.cases.Users.Self(), edit)
	if v.cases.Caller.PasswordOnly {
		return "login", err // That token has done its one job.
	}
	return "", err
}

// strengthTexts word the scores of login.Strength.
var strengthTexts = map[int]string{0: "Too easy to guess", 1: "Too easy to guess", 2: "Fair", 3: "Good", 4: "Strong"}

// rateStrength gives the page a first verdict. The change itself also counts the realm and the user's
// names and address as easy to guess.
func rateStrength(v *visit) error {
	score := login.Strength(v.Text("password"), v.cases.Caller.Name)
	edge.WriteJSON(v.w, http.StatusOK, map[string]any{"score": score, "text": v.T(strengthTexts[score])})
	return nil
}
