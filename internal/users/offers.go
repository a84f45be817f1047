package users

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// May reports whether the caller has an action on anybody at all, or as a user on themself.
func (o Offers) May(ctx context.Context, action string) bool {
	op, known := access.OperationOf(action)
	return known && o.req.May(ctx, op)
}

// PersonOffers are what the caller may do to one person.
type PersonOffers struct {
	Update, Switch, Delete, Keys, SeeGroups, ChangeGroups, Roles bool
	// Link says that reset links are on, and Mail that they can be sent.
	Link, Mail bool
}

// On asks the policies what each of those use cases would ask.
func (o Offers) On(ctx context.Context, p Person) PersonOffers {
	return PersonOffers{
		Update:       o.mayOn(ctx, access.UpdateUser, p),
		Switch:       o.mayOn(ctx, access.SwitchUser, p),
		Link:         checkLinksAreOn(o.req.Node, false) == nil,
		Mail:         checkLinksAreOn(o.req.Node, true) == nil,
		Delete:       o.mayOn(ctx, access.DeleteUser, p),
		Keys:         o.mayOn(ctx, access.ChangeKeys, p),
		SeeGroups:    o.mayOn(ctx, access.ReadGroups, p),
		ChangeGroups: o.mayOn(ctx, access.ChangeGroups, p),
		Roles:        o.mayOn(ctx, access.ChangeRoles, p),
	}
}

func (o Offers) mayOn(ctx context.Context, op access.Operation, p Person) bool {
	return p.Source != nil && o.req.Permit(ctx, op, p.target()) == nil
}

// OnAttribute tells whether a key may be set to some value, and deleted. A wildcard in the list of what is
// editable does not cover every key.
func (o Offers) OnAttribute(ctx context.Context, p Person, key string) (set, remove bool) {
	if o.req.GuardAttribute(ctx, p.target(), key) != nil {
		return false, false
	}
	set = o.mayOn(ctx, access.SetAttribute.OnAttribute(key, policy.Any), p)
	remove = o.mayOn(ctx, access.DeleteAttribute.OnAttribute(key, policy.Any), p)
	return set, remove
}

// ChangeableFields returns the fields of a person's store that the caller may change, with "password" for that.
func (o Offers) ChangeableFields(ctx context.Context, p Person) []string {
	if !o.mayOn(ctx, access.UpdateUser, p) || !p.Editable() {
		return nil
	}
	if !o.req.Caller.IsAdmin() {
		own, _ := o.req.OwnFields(ctx) // A condition that cannot be evaluated has refused above.
		return own
	}
	fields := []string{resolver.FieldPassword}
	for name, field := range p.Source.Schema().Fields {
		if !field.ReadOnly && !field.Derived && o.req.GuardField(ctx, p.User, name) == nil {
			fields = append(fields, name)
		}
	}
	return fields
}

// OwnPasswordRules says whether the caller can change their password here, and how long it has to be.
func (o Offers) OwnPasswordRules(ctx context.Context) (possible bool, minLength int, err error) {
	self := Users(o).Myself()
	if o.req.Caller.IsAdmin() {
		possible = o.mayOn(ctx, access.ChangeOwnPassword, self) && self.Editable()
	} else {
		possible = slices.Contains(o.ChangeableFields(ctx, self), resolver.FieldPassword)
	}
	if !possible {
		return false, 0, nil
	}
	minLength, err = o.minPasswordLength(ctx, self.User)
	return true, minLength, err
}

// Destinations returns, as "realm/resolver", where the caller may create users.
func (o Offers) Destinations() (places []string) {
	if o.req.Caller.Admit(access.CreateUser) != nil {
		return nil
	}
	for _, each := range o.req.Snapshot.Realms.Realms() {
		for _, source := range each.Sources() {
			place := access.Place{Realms: []string{each.Name()}, Resolvers: []string{source.Name()}}
			if source.Editable() && o.req.PermitUnknown(access.CreateUser, place, policy.Any) == nil {
				places = append(places, each.Name()+"/"+source.Name())
			}
		}
	}
	return places
}

// MinPasswordLength is that of a password which the caller sets for a person.
func (o Offers) MinPasswordLength(ctx context.Context, p Person) (int, error) {
	return o.minPasswordLength(ctx, p.target().User)
}

// RateOwnPassword returns the strength of a password for the caller, and what the service's rules say to it.
func (o Offers) RateOwnPassword(ctx context.Context, password string) (strength int, err error) {
	if o.req.Caller.IsLocalAdmin() {
		return 0, o.req.Permit(ctx, access.ChangeOwnPassword, access.Target{})
	}
	self := o.req.Caller.User
	return o.strengthOf(self, password), o.checkPasswordRules(ctx, self, password, true)
}

// RealmsFor returns the realms in which an administrator may do an operation to at least somebody, the default first.
func (o Offers) RealmsFor(op access.Operation) (names []string) {
	if !o.req.Caller.IsAdmin() {
		return nil
	}
	realms := o.req.Snapshot.Realms
	for _, each := range realms.Realms() {
		switch allowed, _ := o.req.Allows(op, access.AnybodyIn(each.Name())); { // An error refuses.
		case !allowed:
		case each.Name() == realms.Default():
			names = slices.Insert(names, 0, each.Name())
		default:
			names = append(names, each.Name())
		}
	}
	return names
}

// ConsoleSetting returns a number of the scope webui for the caller, or the fallback if no policy has it.
func (o Offers) ConsoleSetting(ctx context.Context, action string, fallback int) (int, error) {
	return login.ConsoleSetting(ctx, o.req, action, fallback)
}
