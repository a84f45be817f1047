package console

import (
	"maps"
	"math"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

// personActions are those that one's own page and an administrator's have in common, and more.
func personActions(who func(*visit) access.Ref, more actions) actions {
	all := actions{
		"details": func(v *visit) (string, error) {
			_, err := v.cases.Users.Update(v.ctx, who(v), users.Edit{Fields: v.field})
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
			_, err := v.cases.Attributes.Set(v.ctx, who(v), attribute)
			return "", err
		},
		"unset": func(v *visit) (string, error) {
			_, err := v.cases.Attributes.Delete(v.ctx, who(v), v.Text("key"))
			return "", err
		},
		"key": func(v *visit) (string, error) {
			_, err := v.cases.Keys.Add(v.ctx, who(v), v.Text("title"), v.Text("key"))
			return "", err
		},
		"unkey":  func(v *visit) (string, error) { return "", v.cases.Keys.Delete(v.ctx, new(who(v)), v.id()) },
		"revoke": func(v *visit) (string, error) { return "", v.cases.Tokens.Revoke(v.ctx, v.id()) },
	}
	maps.Copy(all, more)
	return all
}

func (v *visit) id() int64 { return int64(v.Int("id", 0, 0, math.MaxInt)) }

// field is a users.FieldReader. A list field is a text area whose name says so.
func (v *visit) field(name string) (resolver.Value, bool, error) {
	if v.Has("list." + name) {
		return resolver.List(v.lines("list." + name)...), true, v.Err()
	}
	return resolver.Text(strings.ReplaceAll(v.Text("field."+name), "\r\n", "\n")), v.Has("field." + name), v.Err()
}

func makeToken(v *visit) (string, error) {
	name, days := v.Text("name"), v.Int("days", login.DefaultTokenDays, 1, login.MaxTokenDays)
	if v.Err() != nil {
		return "", v.Err()
	}
	token, err := v.cases.Tokens.Create(v.ctx, name, days)
	if err == nil {
		v.Result = token
	}
	return "", err
}

func setRoles(v *visit) (string, error) {
	edit := users.Edit{Roles: append([]string{}, v.List("roles")...)}
	if v.Err() != nil {
		return "", v.Err()
	}
	_, err := v.cases.Users.Update(v.ctx, userInAddress(v), edit)
	return "", err
}

func joinGroup(v *visit) (string, error) {
	return editGroup(v, users.GroupEdit{Add: []access.Ref{userInAddress(v)}})
}

func leaveGroup(v *visit) (string, error) {
	return editGroup(v, users.GroupEdit{Remove: []access.Ref{userInAddress(v)}})
}

func deleteUser(v *visit) (string, error) {
	if err := v.confirmed(); err != nil {
		return "", err
	}
	return link("users", "realm", v.Text("realm")), v.cases.Users.Delete(v.ctx, userInAddress(v))
}
