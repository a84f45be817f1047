package account

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/policy"
)

// These tell a console what to offer. They grant nothing: each use case asks again.

// LoginRealms returns the realms that a login form offers, and the default one.
func (s *Service) LoginRealms() (names []string, preset string) {
	snap := s.options.Config.Acquire()
	defer snap.Release()
	for _, each := range snap.Realms.Realms() {
		names = append(names, each.Name())
	}
	return names, snap.Realms.Default()
}

// May reports whether the caller has an action on anybody at all, or as a user on themself.
func (r *Request) May(ctx context.Context, action string) bool {
	about := anybody
	if !r.IsAdmin() {
		about = r.self(ctx)
	}
	definition, known := policy.Define(r.question("", about).Scope, action)
	allowed, _ := r.allows(r.foresee(definition, about))
	return known && allowed && !r.caller.PasswordOnly
}

// Offers are what the caller may do to one person.
type Offers struct {
	Update, Delete, Keys, SeeGroups, ChangeGroups, Roles bool
}

// OffersOn asks the policies what each of those use cases would ask.
func (r *Request) OffersOn(ctx context.Context, p Person) Offers {
	may := func(n need) bool { return r.mayOn(ctx, n, p) }
	return Offers{
		Update: may(editUser), Delete: may(removeUser), Keys: may(changeKeys),
		SeeGroups: may(readMemberships), ChangeGroups: may(changeMemberships), Roles: may(changeRoles),
	}
}

func (r *Request) mayOn(ctx context.Context, n need, p Person) bool {
	if p.Source == nil {
		return false
	}
	n.writesStore = n.writesStore && r.IsAdmin() // The other realms' limits are on administrators.
	_, err := r.permit(n, []string{p.Realm}, func(realmName string) subject { return r.about(ctx, realmName, p.User) })
	return err == nil
}

// ChangeableFields returns the fields of a person's store that the caller may change, with "password" for that.
func (r *Request) ChangeableFields(ctx context.Context, p Person) []string {
	if !r.mayOn(ctx, editUser, p) || !p.Editable() {
		return nil
	}
	if !r.IsAdmin() {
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
func (r *Request) OwnPasswordRules(ctx context.Context) (possible bool, minLength int, err error) {
	if !slices.Contains(r.ChangeableFields(ctx, r.Myself()), fieldPassword) {
		return false, 0, nil
	}
	minLength, err = r.minPasswordLength(r.caller.User, func(realmName string) subject { return r.about(ctx, realmName, r.caller.User) })
	return true, minLength, err
}

// Destinations returns, as "realm/resolver", where the caller may create users.
func (r *Request) Destinations() (places []string) {
	for _, each := range r.snap.Realms.Realms() {
		for _, source := range each.Sources() {
			a := area{realms: []string{each.Name()}, resolvers: []string{source.Name()}}
			if r.IsAdmin() && isEditable(source) && r.permitUnknown(a, addUser, policy.Any) == nil {
				places = append(places, each.Name()+"/"+source.Name())
			}
		}
	}
	return places
}
