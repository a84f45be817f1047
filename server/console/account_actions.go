package console

import (
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file has what a helpdesk does for a user who cannot log in, or must not.

// resetPassword makes one up unless one was typed.
func resetPassword(v *visit, who access.Ref) (done outcome, err error) {
	edit := users.Edit{Password: v.Text("password"), MustChange: v.Bool("must_change", false)}
	switch {
	case v.Err() != nil:
		return done, v.Err()
	case v.Has("generate"):
		if edit.Password, err = v.generatePassword(who); err != nil {
			return done, err
		}
		edit.MustChange = true
		done = told("The password is set, and has to be changed at the next login. Give it to the user now; it is not shown again.").with(edit.Password)
	case edit.Password == "":
		return done, fault.Invalid.New("type a password, or have one generated")
	case edit.MustChange:
		done = told("The password is set, and has to be changed at the next login. The user's sessions have ended.")
	default:
		done = told("The password is set. The user's sessions have ended.")
	}
	_, err = v.cases.Users.Update(v.ctx, who, edit)
	return done, err
}

func (v *visit) generatePassword(who access.Ref) (string, error) {
	person, _, err := v.cases.Users.Reach(v.ctx, who)
	if err != nil {
		return "", err
	}
	least, err := v.cases.Offers.MinPasswordLength(v.ctx, person)
	return login.MakeUpPassword(least), err
}

func unlockUser(v *visit, who access.Ref) (outcome, error) {
	done := told("Any lock or pause is lifted.")
	switch before, err := v.cases.Users.Status(v.ctx, who); {
	case err != nil: // The caller may be allowed to unlock whom they cannot see.
	case before.State == resolver.Locked:
		done = told("The account is unlocked.")
	case before.PausedUntil != nil:
		done = told("The pause is lifted.")
	case before.State == resolver.Active:
		return told("The account was neither locked nor paused."), nil
	}
	return done, v.cases.Users.Unlock(v.ctx, who)
}

func disableUser(v *visit, who access.Ref) (outcome, error) {
	_, err := switchUser(v, who, users.Switch{Disabled: new(true), Reason: new(v.Text("reason"))})
	return told("The account is disabled, and its sessions have ended."), err
}

func enableUser(v *visit, who access.Ref) (outcome, error) {
	notice := "The account is enabled."
	if before, err := v.cases.Users.Status(v.ctx, who); err == nil && (statusCard{Status: before}).HasEnded() {
		notice = "The account is enabled, and has no last day any more."
	}
	state, err := switchUser(v, who, *users.SwitchTo(true))
	if state != resolver.Active {
		return told("%s Its state is “%s”.", notice, stateName(state)), err
	}
	return told("%s", notice), err
}

func setExpiry(v *visit, who access.Ref) (outcome, error) {
	expires, err := users.ParseExpiry(v.Text("expires"))
	if err != nil || !v.isEdited("expires") {
		return v.unchanged(), err
	}
	if status, err := v.cases.Users.Status(v.ctx, who); err == nil { // The switch meets any error again.
		if err := v.checkFresh("expires", statusCard{Status: status}.LastDay()); err != nil {
			return outcome{}, err
		}
	}
	_, err = switchUser(v, who, users.Switch{Expires: &expires})
	if expires.IsZero() {
		return told("The account does not expire."), err
	}
	return told("The account's last day is %s, by the server's clock.", expires.Local().Format(time.DateOnly)), err
}

func switchUser(v *visit, who access.Ref, wanted users.Switch) (resolver.State, error) {
	if v.Err() != nil {
		return "", v.Err()
	}
	return v.cases.Users.Switch(v.ctx, who, wanted)
}

func makeResetLink(v *visit, who access.Ref) (outcome, error) {
	link, err := v.cases.Users.MakeResetLink(v.ctx, who, users.DefaultLinkHours, v.Has("send"))
	if v.Has("send") {
		return told("The link is on its way. It works until %s.", v.Moment(link.Expires)), err
	}
	return told("Give the user this link. It works until %s, and is not shown again.", v.Moment(link.Expires)).with(link.URL), err
}
