package console

import (
	"cmp"
	"math"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

// personActions are actions on one user.
type personActions map[string]func(v *visit, who access.Ref) (outcome, error)

// commonActions are those that one's own page and an administrator's both have.
var commonActions = personActions{
	"details": saveDetails, "attribute": editAttribute, "unset": deleteAttribute, "key": addKey, "unkey": deleteKey, "revoke": revokeToken,
}

// about binds actions to the user whom a page is about.
func about(who func(*visit) access.Ref, sets ...personActions) actions {
	bound := actions{}
	for _, set := range sets {
		for name, action := range set {
			bound[name] = func(v *visit) (outcome, error) { return action(v, who(v)) }
		}
	}
	return bound
}

func editAttribute(v *visit, who access.Ref) (outcome, error) {
	if !v.isEdited("value") {
		return v.unchanged(), v.Err()
	}
	if v.Has(wasPrefix + "value") {
		held, err := v.cases.Attributes.Get(v.ctx, who)
		if err := cmp.Or(err, v.checkFresh("value", shownValue(held[v.Text("key")]))); err != nil {
			return outcome{}, err
		}
	}
	return setAttribute(v, who)
}

func setAttribute(v *visit, who access.Ref) (outcome, error) {
	attribute := attributes.Attribute{Key: strings.TrimSpace(v.Required("key")), Value: v.Value("value")}
	if v.Has("lines") {
		attribute.Value = resolver.List(v.lines("value")...)
	}
	if v.Err() != nil {
		return outcome{}, v.Err()
	}
	_, err := v.cases.Attributes.Set(v.ctx, who, attribute)
	return v.said("%s is now “%s”.", attribute.Key, strings.Join(attribute.Value.Strings(), ", ")), err
}

func deleteAttribute(v *visit, who access.Ref) (outcome, error) {
	deleted, err := v.cases.Attributes.Delete(v.ctx, who, v.Text("key"))
	if deleted == 0 {
		return v.unchanged(), err
	}
	return v.said("%s is removed.", v.Text("key")), err
}

func addKey(v *visit, who access.Ref) (outcome, error) {
	key, err := v.cases.Keys.Add(v.ctx, who, v.Text("title"), v.Text("key"))
	return v.said("The key “%s” is added.", key.Title), err
}

func deleteKey(v *visit, who access.Ref) (outcome, error) {
	return v.said("The key is removed."), v.cases.Keys.Delete(v.ctx, &who, v.id())
}

func revokeToken(v *visit, _ access.Ref) (outcome, error) {
	return v.said("The token is revoked."), v.cases.Tokens.Revoke(v.ctx, v.id())
}

func (v *visit) id() int64 { return int64(v.Int("id", 0, 0, math.MaxInt)) }

func makeToken(v *visit, _ access.Ref) (outcome, error) {
	name, days := v.Text("name"), v.Int("days", login.DefaultTokenDays, 1, login.MaxTokenDays)
	if v.Err() != nil {
		return outcome{}, v.Err()
	}
	token, err := v.cases.Tokens.Create(v.ctx, name, days)
	return v.said("Copy this token now. It is not shown again.").with(token.Secret), err
}

func setRoles(v *visit, who access.Ref) (outcome, error) {
	edit := users.Edit{Roles: append([]string{}, v.List("roles")...)}
	if v.Err() != nil || !v.isEdited("roles") {
		return v.unchanged(), v.Err()
	}
	if person, isWhole, _ := v.cases.Users.Reach(v.ctx, who); isWhole { // The update meets any error again.
		if err := v.checkFresh("roles", strings.Join(person.Roles, ", ")); err != nil {
			return outcome{}, err
		}
	}
	_, err := v.cases.Users.Update(v.ctx, who, edit)
	return told("The roles are now: %s.", cmp.Or(strings.Join(edit.Roles, ", "), "none")), err
}

func joinGroup(v *visit, who access.Ref) (outcome, error) {
	group, err := editGroup(v, who.Realm, users.GroupEdit{Add: []access.Ref{who}})
	return told("The user is in the group %s.", group.Name), err
}

func leaveGroup(v *visit, who access.Ref) (outcome, error) {
	group, err := editGroup(v, who.Realm, users.GroupEdit{Remove: []access.Ref{who}})
	return told("The user is out of the group %s.", group.Name), err
}

func deleteUser(v *visit, who access.Ref) (outcome, error) {
	if err := v.confirmed(); err != nil {
		return outcome{}, err
	}
	return told("The user is deleted.").at(strings.TrimPrefix(v.BackLink(), v.Base())), v.cases.Users.Delete(v.ctx, who)
}
