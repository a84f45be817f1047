package console

import "github.com/realmkeep/realmkeep/internal/users"

// This file has what a helpdesk does for a user who cannot log in, or must not.

func resetPassword(v *visit) (string, error) {
	edit := users.Edit{Password: v.Required("password"), MustChange: v.Bool("must_change", false)}
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.cases.Users.Update(v.ctx, userInAddress(v), edit)
	return "", err
}

func unlockUser(v *visit) (string, error) { return "", v.cases.Users.Unlock(v.ctx, userInAddress(v)) }

func disableUser(v *visit) (string, error) {
	return switchUser(v, users.Switch{Disabled: new(true), Reason: new(v.Text("reason"))})
}

func enableUser(v *visit) (string, error) { return switchUser(v, *users.SwitchTo(true)) }

func setExpiry(v *visit) (string, error) {
	expires, err := users.ParseExpiry(v.Text("expires"))
	if err != nil {
		return "", err
	}
	return switchUser(v, users.Switch{Expires: &expires})
}

func switchUser(v *visit, wanted users.Switch) (string, error) {
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.cases.Users.Switch(v.ctx, userInAddress(v), wanted)
	return "", err
}

func makeResetLink(v *visit) (string, error) {
	link, err := v.cases.Users.MakeResetLink(v.ctx, userInAddress(v), users.DefaultLinkHours, v.Has("send"))
	if err == nil {
		v.Result = link
	}
	return "", err
}
