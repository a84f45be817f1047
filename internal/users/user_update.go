package users

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// UserEdit is a change of a user. If Ref has an ID, its Login or Name renames.
type UserEdit struct {
	Ref    access.Ref
	Fields FieldReader
	// An empty Password changes nothing. OldPassword counts only for one's own.
	Password, OldPassword string
}

// Update writes the fields that differ and the password, all or nothing, and returns the user.
func (r Users) Update(ctx context.Context, edit UserEdit) (realm.User, error) {
	if r.req.Caller.IsAdmin() && edit.Ref.Resolver == "" {
		return realm.User{}, cmp.Or(r.req.Require(access.UpdateUser, access.Anybody()), error(errNoResolver))
	}
	target, err := r.req.Locate(ctx, edit.Ref, access.UpdateUser)
	if err != nil {
		return realm.User{}, err
	}
	if !target.Source.Schema().Editable {
		return realm.User{}, notEditable(target.Source)
	}
	return r.updateUser(ctx, target, edit, nil)
}

func (r Users) updateUser(ctx context.Context, target access.Target, edit UserEdit, extras *extras) (_ realm.User, err error) {
	if edit.Password != "" {
		defer func() {
			r.req.Node.Metrics.PasswordChanged(access.IdentityOf(target.User) == r.req.Caller.Owner, login.Outcome(err))
		}()
	}
	u := &update{request: r.request, extras: extras, before: target.User, after: target.User}
	if u.fields, err = r.fieldChanges(ctx, target, edit); err != nil {
		return realm.User{}, err
	}
	if edit.Password != "" {
		if u.password, err = r.planPassword(ctx, target, edit); err != nil {
			return realm.User{}, err
		}
	}
	if len(u.fields) == 0 && u.password == nil {
		r.req.Audit.Info = cmp.Or(r.req.Audit.Info, "nothing differs")
		return target.User, r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
			return extras.apply(ctx, tx, access.IdentityOf(target.User))
		})
	}
	release, err := r.claimNames(ctx, target.Source, target.ID, u.fields)
	if err != nil {
		return realm.User{}, err
	}
	defer release()
	err = u.run(ctx)
	return u.after, err
}

// fieldChanges returns what is to be written, if the caller may write it.
func (r Users) fieldChanges(ctx context.Context, target access.Target, edit UserEdit) (resolver.Fields, error) {
	schema := target.Source.Schema()
	fields, err := differing(schema, edit.Fields, target.Fields)
	if err == nil {
		err = r.dropShadows(ctx, target.User, fields)
	}
	if err == nil {
		err = shape(schema, fields, target.Fields)
	}
	if err != nil {
		return nil, err
	}
	if r.req.Caller.IsAdmin() {
		return fields, r.addRename(ctx, target, edit.Ref, fields)
	}
	allowed, err := r.ownFields(ctx, usualOwnFields)
	if err != nil {
		return nil, err
	}
	wanted := slices.Sorted(maps.Keys(fields))
	if edit.Password != "" {
		wanted = append(wanted, fieldPassword)
	}
	for _, name := range wanted {
		if !slices.Contains(allowed, name) {
			return nil, notYours(name)
		}
	}
	return fields, nil
}

// addRename also asks the policies about the new name, or a rename would reach past their field user.
func (r Users) addRename(ctx context.Context, target access.Target, ref access.Ref, fields resolver.Fields) error {
	name, _ := r.req.Snapshot.Realms.Split(ref.Login, "")
	name = cmp.Or(ref.Name, name)
	if ref.ID == "" || name == "" || name == target.Name || strings.TrimSpace(ref.Login) == target.Name {
		return nil
	}
	if err := checkName(name); err != nil {
		return err
	}
	renamed := target.User
	renamed.Name, fields[resolver.FieldName] = name, resolver.Text(name)
	_, err := r.req.PermitIn(access.UpdateUser, []string{target.Realm}, func(realmName string) access.Subject { return r.req.About(ctx, realmName, renamed) })
	return err
}

// update is a checked change on its way into the store.
type update struct {
	request
	before, after realm.User
	fields        resolver.Fields
	password      *passwordChange
	extras        *extras
}

func (u *update) run(ctx context.Context) error {
	source := u.before.Source
	writer, err := capability[resolver.Writer](source)
	if len(u.fields) > 0 {
		if err != nil {
			return err
		}
		u.req.Audit.Notef("fields: %s", strings.Join(slices.Sorted(maps.Keys(u.fields)), ", "))
	}
	writeFields := func(ctx context.Context) error {
		after, err := writer.Update(ctx, u.before.User, u.fields)
		if err == nil {
			u.after.User = after
		}
		return err
	}
	switch {
	case u.password == nil:
		return u.writeStore(ctx, source, writeFields, u.follow)
	case len(u.fields) == 0:
		return u.writePassword(ctx)
	}
	// Fields go first, since they can be taken back if the store refuses the password.
	if err := u.verifyOldPassword(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	if _, err := u.db.State(ctx); err != nil {
		return err
	}
	if err := source.Call("write", func() error { return writeFields(ctx) }); err != nil {
		return err
	}
	if err := u.writePassword(ctx); err != nil {
		return u.takeBack(ctx, writer, err)
	}
	return nil
}

func (u *update) takeBack(ctx context.Context, writer resolver.Writer, cause error) error {
	defer u.before.Source.Flush()
	earlier := resolver.Fields{}
	for name := range u.fields {
		earlier[name], _ = u.before.Get(name)
	}
	if _, err := writer.Update(ctx, u.after.User, earlier); err != nil {
		return fault.Unavailable.New("the password was not changed, and the other fields could not be set back").Because(errors.Join(cause, err))
	}
	return cause
}

// follow ends the tokens that the change ends, and moves what is kept about the user to a new id.
func (u *update) follow(ctx context.Context, tx *store.Tx) error {
	who := access.IdentityOf(u.before)
	newName := cmp.Or(u.fields[resolver.FieldName].String(), u.after.Name)
	err := u.extras.apply(ctx, tx, who)
	switch {
	case err != nil:
	case newName != u.before.Name:
		u.req.Audit.Notef("renamed to %q", newName)
		if err = login.EndTokensOfName(ctx, tx, u.before.Source.Name(), u.before.Name); err == nil {
			err = login.EndAllTokens(ctx, tx, who)
		}
	case u.after.ID != u.before.ID, u.password != nil && !u.password.own:
		err = login.EndAllTokens(ctx, tx, who)
	case u.password != nil:
		err = login.EndLogins(ctx, tx, who, u.sparedToken())
	}
	if err == nil && u.password != nil && !u.password.own {
		err = login.LiftPause(ctx, tx, who)
	}
	if err != nil || u.after.ID == u.before.ID {
		return err
	}
	u.req.Audit.UserID = u.after.ID
	if err := login.EndAllTokens(ctx, tx, access.IdentityOf(u.after)); err != nil {
		return err
	}
	return tx.MoveUser(ctx, who, u.after.ID)
}

// sparedToken is the login that goes on after its own password change. One that was only good for that
// ends, and so does one that stands for the old password.
func (u *update) sparedToken() string {
	if u.req.Caller.PasswordOnly || u.req.Caller.Basic {
		return ""
	}
	return u.req.Caller.ID
}
