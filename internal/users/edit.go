package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Edit is what any door wants a user to become. It is made whole or not at all, and each part needs its
// own action, as it would alone. What is left zero stays as it is.
type Edit struct {
	// Name renames. So does Login, unless it is the present name with its realm. A user who is created has the reference's name.
	Name, Login string
	// Fields are those of the store, which must then be editable.
	Fields FieldReader
	// Values are by ProfileKeys. Each goes to the store if that has such a field, and else to the profile.
	Values map[string]string
	// OldPassword counts only for one's own.
	Password, OldPassword string
	// MustChange makes Password good only for choosing another.
	MustChange bool
	Switch     *Switch
	// Invite mails a reset link to a user who is created, if mail is on.
	Invite bool
	// Attributes and Roles, unless nil, replace all that the user has in the realm.
	Attributes []attributes.Attribute
	Roles      []string

	// UniqueName and UniqueEmail refuse a name or an address that any other user of the realm has.
	UniqueName, UniqueEmail bool

	// isAdminsOwnPassword is set by ChangeOwnPassword alone.
	isAdminsOwnPassword bool
}

// ProfileKeys returns all that a profile can hold. Other programs may grant rights by the last three, so
// those are for administrators.
func ProfileKeys() []string {
	return slices.Concat(access.OwnProfileKeys, []string{"projects_limit", "extern_uid", "provider"})
}

// operation is what the caller needs even if nothing differs.
func (e Edit) operation() access.Operation {
	editsUser := e.Name != "" || e.Login != "" || e.Password != "" || e.Fields != nil || len(e.Values) > 0
	switch {
	case e.isAdminsOwnPassword:
		return access.ChangeOwnPassword
	case e.Switch != nil && !editsUser:
		return access.SwitchUser
	case e.Roles == nil && e.Attributes == nil:
		return access.UpdateUser
	case editsUser:
		return access.UpdateUser.InRealm()
	case e.Roles != nil:
		return access.ChangeRoles
	}
	return access.ReplaceAttributes
}

// Update changes a user of any resolver. One that is read-only refuses only changes to its own fields.
// The result is for Written.
func (u Users) Update(ctx context.Context, ref access.Ref, edit Edit) (access.Target, error) {
	d, err := u.update(ctx, ref, edit)
	if err != nil {
		return access.Target{}, err
	}
	return access.Target{User: d.result, Realm: d.Realm}, nil
}

func (r request) update(ctx context.Context, ref access.Ref, edit Edit) (*diff, error) {
	d, err := r.changeUser(ctx, ref, edit.operation(), func(ctx context.Context, d *diff) error {
		before, err := r.storedPerson(ctx, d.Target)
		if err != nil {
			return err
		}
		d.Operations = []access.Operation{edit.operation()}
		if err := r.planEdit(ctx, d, before, edit); err != nil {
			return err
		}
		if edit.Fields != nil && !d.Source.Schema().Editable {
			return cmp.Or(d.refusal, notEditable(d.Source))
		}
		return nil
	})
	if d != nil && d.password != nil {
		r.req.Node.Metrics.PasswordChanged(d.password.own, login.Outcome(err))
	}
	if err == nil {
		r.notify(ctx, d)
	}
	return d, err
}

// Create adds a user to the resolver that the reference names, or else to its realm's first editable one.
// Without a password they cannot log in. The result is for Written.
func (u Users) Create(ctx context.Context, ref access.Ref, edit Edit) (access.Target, error) {
	var d *diff
	invites := edit.Invite && u.req.Node.Mail != nil
	err := u.write(ctx, change{
		find: func(context.Context) ([]access.Target, error) {
			draft, err := u.draft(ref)
			return []access.Target{draft}, err
		},
		plan: func(ctx context.Context, drafts []access.Target) ([]*diff, error) {
			d = diffOf(drafts[0])
			d.Operations = []access.Operation{access.CreateUser}
			if err := u.planEdit(ctx, d, Person{Record: Record{User: d.User}}, edit); err != nil {
				return nil, err
			}
			if invites {
				d.refusal = cmp.Or(d.refusal, u.checkMayInvite(d))
			}
			return []*diff{d}, nil
		},
	})
	if err == nil && invites {
		err = u.invite(ctx, d)
	}
	if err != nil {
		return access.Target{}, err
	}
	return access.Target{User: d.result, Realm: d.Realm}, nil
}

// draft returns where a new user would be, and under which name, if the caller may create anybody there.
func (u Users) draft(ref access.Ref) (access.Target, error) {
	if err := u.req.Caller.Admit(access.CreateUser); err != nil {
		return access.Target{}, err
	}
	if ref.Login != "" && (ref.Realm != "" || ref.Resolver != "") { // Nothing in the name has to say where.
		ref.Login, ref.Name = "", strings.TrimSpace(ref.Login)
	}
	place := u.req.PlaceOf(ref, access.CreateUser)
	if err := u.req.PermitUnknown(access.CreateUser, place, policy.Any); err != nil {
		return access.Target{}, err
	}
	if place.ParamErr != nil && !errors.Is(place.ParamErr, resolver.ErrNotFound) {
		return access.Target{}, place.ParamErr
	}
	if err := checkUserName(place.Name); err != nil {
		return access.Target{}, err
	}
	source := u.req.Snapshot.Realms.Source(ref.Resolver)
	if source == nil {
		sources := u.req.Snapshot.Realms.Realm(place.Realms[0]).Sources()
		first := slices.IndexFunc(sources, (*realm.Source).Editable)
		if first < 0 {
			return access.Target{}, fault.ReadOnly.New("the realm %s has no editable resolver", place.Realms[0])
		}
		source = sources[first]
		u.req.Audit.Resolver = source.Name()
	}
	draft := realm.User{User: resolver.User{Name: place.Name}, Source: source}
	return access.Target{User: draft, Realm: place.Realms[0], OtherRealms: place.Realms[1:]}, nil
}

// Written returns a person to somebody who has changed them: whole if they may list them, and else only
// who it is.
func (u Users) Written(ctx context.Context, written access.Target) (Person, error) {
	person, err := u.personOf(ctx, written)
	if err != nil {
		return Person{}, err
	}
	if mayList, _ := u.req.AllowsRow(access.ListUsers, u.req.About(ctx, written.Realm, written.User)); !mayList {
		return person.withoutDetails(), nil
	}
	return person, nil
}

// Delete deletes a user from their store, and all that is kept about them.
func (u Users) Delete(ctx context.Context, ref access.Ref) error {
	_, err := u.changeUser(ctx, ref, access.DeleteUser, func(_ context.Context, d *diff) error {
		d.deletes = true
		return nil
	})
	return err
}

// LiftPause forgets a user's wrong passwords.
func (u Users) LiftPause(ctx context.Context, ref access.Ref) error {
	_, err := u.changeUser(ctx, ref, access.LiftPause, func(ctx context.Context, d *diff) error {
		everywhere := append([]realm.User{d.User}, u.req.Aliases(ctx, d.User).Found...)
		d.save = func(ctx context.Context, tx *store.Tx) error {
			for _, user := range everywhere {
				if err := login.LiftPause(ctx, tx, access.IdentityOf(user)); err != nil {
					return err
				}
			}
			return nil
		}
		return nil
	})
	return err
}
