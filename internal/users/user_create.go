package users

import (
	"cmp"
	"context"
	"maps"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

var errNoResolver = fault.Invalid.New("resolver is required")

// Create adds a user to a resolver, even if another of the realm has that name. Without a password
// they cannot log in.
func (r Users) Create(ctx context.Context, ref access.Ref, read FieldReader, password string) (realm.User, error) {
	return r.createInResolver(ctx, ref, read, password, false)
}

// CreateDistinctUser refuses a name that another resolver of the realm has, since one of the two users
// could then not log in.
func (r Users) CreateDistinctUser(ctx context.Context, ref access.Ref, read FieldReader, password string) (realm.User, error) {
	return r.createInResolver(ctx, ref, read, password, true)
}

func (r Users) createInResolver(ctx context.Context, ref access.Ref, read FieldReader, password string, distinct bool) (realm.User, error) {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return realm.User{}, err
	}
	draft, err := r.draftUser(ref, read)
	if home := r.req.Snapshot.Realms.Realm(draft.Realm); err == nil && distinct && home != nil {
		err = checkUnique(ctx, home, realm.User{}, PersonEdit{Name: draft.Name})
	}
	if err != nil {
		return realm.User{}, err
	}
	return r.createUser(ctx, draft, password, nil)
}

func (r Users) createUser(ctx context.Context, draft access.Target, password string, extras *extras) (realm.User, error) {
	writer, err := capability[resolver.Writer](draft.Source)
	if err != nil {
		return realm.User{}, err
	}
	if password != "" {
		if err := r.checkLength(password, draft.User, access.AboutDraft(draft.User)); err != nil {
			return realm.User{}, err
		}
	}
	names := maps.Clone(draft.Fields)
	names[resolver.FieldName] = resolver.Text(draft.Name)
	release, err := r.claimNames(ctx, draft.Source, "", names)
	if err != nil {
		return realm.User{}, err
	}
	defer release()

	created := realm.User{Source: draft.Source}
	err = r.writeStore(ctx, draft.Source, func(ctx context.Context) (err error) {
		created.User, err = writer.Create(ctx, draft.Name, draft.Fields, password)
		return err
	}, func(ctx context.Context, tx *store.Tx) error {
		who := access.IdentityOf(created)
		if who.UserID == "" { // The local resolver is still at work, in this transaction.
			row, err := tx.LocalUserByName(ctx, who.Resolver, draft.Name)
			if who.UserID = row.ID; err != nil {
				return err
			}
		} else if err := login.ForgetEarlierHolder(ctx, tx, who); err != nil { // The store may have reused an id.
			return err
		}
		r.req.Audit.UserID = who.UserID
		return extras.apply(ctx, tx, who)
	})
	if err != nil && created.ID != "" && writer.Delete(context.WithoutCancel(ctx), created.User) == nil {
		err = fault.Unavailable.New("the service's database failed, so the user was not created").Because(err)
	}
	return created, err
}

// draftUser returns the user as they would be, if the caller may create them.
func (r Users) draftUser(ref access.Ref, read FieldReader) (access.Target, error) {
	if ref.Resolver == "" {
		return access.Target{}, cmp.Or(r.req.Require(access.CreateUser, access.Anybody()), error(errNoResolver))
	}
	a := r.req.PlaceOf(ref, access.CreateUser)
	if err := cmp.Or(r.req.PermitUnknown(access.CreateUser, a, policy.Any), a.ParamErr, checkName(a.Name)); err != nil {
		return access.Target{}, err
	}
	source := r.req.Snapshot.Realms.Source(ref.Resolver)
	fields, err := differing(source.Schema(), read, nil)
	if err == nil {
		err = shape(source.Schema(), fields, nil)
	}
	if err != nil {
		return access.Target{}, err
	}
	draft := realm.User{User: resolver.User{Name: a.Name, Fields: fields}, Source: source}
	realmName, err := r.req.PermitIn(access.CreateUser, a.Realms, access.AboutDraft(draft))
	return access.Target{User: draft, Realm: realmName}, err
}
