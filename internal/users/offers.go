package users

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/policy"
)

// These tell a console what to offer. They grant nothing: each use case asks again.

// May reports whether the caller has an action on anybody at all, or as a user on themself.
func (r Offers) May(ctx context.Context, action string) bool {
	op, known := access.OperationOf(action)
	return known && r.req.May(ctx, op)
}

// PersonOffers are what the caller may do to one person.
type PersonOffers struct {
	Update, Delete, Keys, SeeGroups, ChangeGroups, Roles bool
}

// On asks the policies what each of those use cases would ask.
func (r Offers) On(ctx context.Context, p Person) PersonOffers {
	may := func(n access.Operation) bool { return r.mayOn(ctx, n, p) }
	return PersonOffers{
		Update: may(access.UpdateUser), Delete: may(access.DeleteUser), Keys: may(access.ChangeKeys),
		SeeGroups: may(access.ReadGroups), ChangeGroups: may(access.ChangeGroups), Roles: may(access.ChangeRoles),
	}
}

func (r Offers) mayOn(ctx context.Context, n access.Operation, p Person) bool {
	return p.Source != nil && r.req.Permit(ctx, n, p.target()) == nil
}

// ChangeableFields returns the fields of a person's store that the caller may change, with "password" for that.
func (r Offers) ChangeableFields(ctx context.Context, p Person) []string {
	if !r.mayOn(ctx, access.UpdateUser, p) || !p.Editable() {
		return nil
	}
	if !r.req.Caller.IsAdmin() {
		own, _ := r.ownFields(ctx, usualOwnFields)
		return own
	}
	fields := []string{fieldPassword}
	for name, field := range p.Source.Schema().Fields {
		if !field.ReadOnly {
			fields = append(fields, name)
		}
	}
	return fields
}

// OwnPasswordRules says whether the caller can change their password here, and how long it has to be.
func (r Offers) OwnPasswordRules(ctx context.Context) (possible bool, minLength int, err error) {
	if !slices.Contains(r.ChangeableFields(ctx, (Users{r.request}).Myself()), fieldPassword) {
		return false, 0, nil
	}
	minLength, err = r.minPasswordLength(r.req.Caller.User, func(realmName string) access.Subject { return r.req.About(ctx, realmName, r.req.Caller.User) })
	return true, minLength, err
}

// Destinations returns, as "realm/resolver", where the caller may create users.
func (r Offers) Destinations() (places []string) {
	for _, each := range r.req.Snapshot.Realms.Realms() {
		for _, source := range each.Sources() {
			a := access.Place{Realms: []string{each.Name()}, Resolvers: []string{source.Name()}}
			if r.req.Caller.IsAdmin() && source.Editable() && r.req.PermitUnknown(access.CreateUser, a, policy.Any) == nil {
				places = append(places, each.Name()+"/"+source.Name())
			}
		}
	}
	return places
}
