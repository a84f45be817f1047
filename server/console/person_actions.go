package console

import (
	"maps"
	"math"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/resolver"
)

// personActions are those that one's own page and an administrator's have in common, and more.
func personActions(who func(*visit) account.UserRef, more actions) actions {
	all := actions{
		"details": func(v *visit) (string, error) {
			_, err := v.account.UpdateUser(v.ctx, account.UserEdit{Ref: who(v), Fields: v.field})
			return "", err
		},
		"attribute": func(v *visit) (string, error) {
			attribute := attributes.Attribute{Key: strings.TrimSpace(v.Required("key")), Value: v.Value("value")}
			if v.Has("lines") {
				attribute.Value = resolver.List(v.lines("value")...)
			}
			if v.Err() != nil {
				return "", v.Err()
			}
			_, err := v.account.SetAttribute(v.ctx, who(v), attribute)
			return "", err
		},
		"unset": func(v *visit) (string, error) {
			_, err := v.account.DeleteAttribute(v.ctx, who(v), v.Text("key"))
			return "", err
		},
		"key": func(v *visit) (string, error) {
			_, err := v.account.AddSSHKey(v.ctx, who(v), v.Text("title"), v.Text("key"))
			return "", err
		},
		"unkey":  func(v *visit) (string, error) { return "", v.account.DeleteSSHKey(v.ctx, new(who(v)), v.id()) },
		"revoke": func(v *visit) (string, error) { return "", v.account.RevokeAPIToken(v.ctx, v.id()) },
	}
	maps.Copy(all, more)
	return all
}

func (v *visit) id() int64 { return int64(v.Int("id", 0, 0, math.MaxInt)) }

// field is an account.FieldReader. A list field is a text area whose name says so.
func (v *visit) field(name string) (resolver.Value, bool, error) {
	if v.Has("list." + name) {
		return resolver.List(v.lines("list." + name)...), true, v.Err()
	}
	return resolver.Text(strings.ReplaceAll(v.Text("field."+name), "\r\n", "\n")), v.Has("field." + name), v.Err()
}

func makeToken(v *visit) (string, error) {
	name, days := v.Text("name"), v.Int("days", account.DefaultTokenDays, 1, account.MaxTokenDays)
	if v.Err() != nil {
		return "", v.Err()
	}
	token, err := v.account.CreateAPIToken(v.ctx, name, days)
	if err == nil {
		v.Result = token
	}
	return "", err
}

func resetPassword(v *visit) (string, error) {
	edit := account.UserEdit{Ref: userInAddress(v), Password: v.Required("password")}
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.account.UpdateUser(v.ctx, edit)
	return "", err
}

func liftPause(v *visit) (string, error) { return "", v.account.LiftPause(v.ctx, userInAddress(v)) }

func setRoles(v *visit) (string, error) {
	edit := account.PersonEdit{Roles: append([]string{}, v.List("roles")...)}
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.account.UpdatePerson(v.ctx, userInAddress(v), edit)
	return "", err
}

func joinGroup(v *visit) (string, error) {
	return editGroup(v, account.GroupEdit{Add: []account.UserRef{userInAddress(v)}})
}

func leaveGroup(v *visit) (string, error) {
	return editGroup(v, account.GroupEdit{Remove: []account.UserRef{userInAddress(v)}})
}

func deleteUser(v *visit) (string, error) {
	if err := v.confirmed(); err != nil {
		return "", err
	}
	return link("users", "realm", v.Text("realm")), v.account.DeleteUser(v.ctx, userInAddress(v))
}
