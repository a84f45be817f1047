package account

import (
	"cmp"
	"context"
	"maps"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

var errNoResolver = fault.Invalid.New("resolver is required")

var addUser = need{actions: []string{policy.AddUser}, writesStore: true}

// CreateUser adds a user to a resolver, even if another of the realm has that name. Without a password
// they cannot log in.
func (r *Request) CreateUser(ctx context.Context, ref UserRef, read FieldReader, password string) (realm.User, error) {
	return r.createInResolver(ctx, ref, read, password, false)
}

// CreateDistinctUser refuses a name that another resolver of the realm has, since one of the two users
// could then not log in.
func (r *Request) CreateDistinctUser(ctx context.Context, ref UserRef, read FieldReader, password string) (realm.User, error) {
	return r.createInResolver(ctx, ref, read, password, true)
}

func (r *Request) createInResolver(ctx context.Context, ref UserRef, read FieldReader, password string, distinct bool) (realm.User, error) {
	if err := r.RequireAdmin(); err != nil {
		return realm.User{}, err
	}
	draft, err := r.draftUser(ref, read)
	if home := r.snap.Realms.Realm(draft.realm); err == nil && distinct && home != nil {
		err = checkUnique(ctx, home, realm.User{}, PersonEdit{Name: draft.Name})
	}
	if err != nil {
		return realm.User{}, err
	}
	return r.createUser(ctx, draft, password, nil)
}

func (r *Request) createUser(ctx context.Context, draft target, password string, extras *extras) (realm.User, error) {
	writer, err := capability[resolver.Writer](draft.Source)
	if err != nil {
		return realm.User{}, err
	}
	if password != "" {
		if err := r.checkLength(password, draft.User, aboutDraft(draft.User)); err != nil {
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
		who := identityOf(created)
		if who.UserID == "" { // The local resolver is still at work, in this transaction.
			row, err := tx.LocalUserByName(ctx, who.Resolver, draft.Name)
			if who.UserID = row.ID; err != nil {
				return err
			}
		} else if err := forget(ctx, tx, who, auth.SpareTrusted); err != nil { // The store may have reused an id.
			return err
		}
		r.entry.UserID = who.UserID
		return extras.apply(ctx, tx, who)
	})
	if err != nil && created.ID != "" && writer.Delete(context.WithoutCancel(ctx), created.User) == nil {
		err = fault.Unavailable.New("the service's database failed, so the user was not created").Because(err)
	}
	return created, err
}

// draftUser returns the user as they would be, if the caller may create them.
func (r *Request) draftUser(ref UserRef, read FieldReader) (target, error) {
	if ref.Resolver == "" {
		return target{}, cmp.Or(r.require(policy.AddUser, anybody), error(errNoResolver))
	}
	a := r.areaOf(ref, false)
	if err := cmp.Or(r.permitUnknown(a, addUser, policy.Any), a.flaw, checkName(a.name)); err != nil {
		return target{}, err
	}
	source := r.snap.Realms.Source(ref.Resolver)
	fields, err := differing(source.Schema(), read, nil)
	if err == nil {
		err = shape(source.Schema(), fields, nil)
	}
	if err != nil {
		return target{}, err
	}
	draft := realm.User{User: resolver.User{Name: a.name, Fields: fields}, Source: source}
	realmName, err := r.permit(addUser, a.realms, aboutDraft(draft))
	return target{draft, realmName}, err
}

// aboutDraft describes a user who does not exist yet, and so has no custom attributes.
func aboutDraft(draft realm.User) func(realmName string) subject {
	return func(realmName string) subject { return (*kept)(nil).subject(realmName, draft) }
}

// forget ends a user's tokens and deletes all that is kept about them.
func forget(ctx context.Context, tx *store.Tx, who store.Identity, spared string) error {
	if err := announce(ctx, tx, store.Change{Kind: store.AllEnded, Subject: who.String(), Spared: spared}); err != nil {
		return err
	}
	if err := liftPause(ctx, tx, who); err != nil {
		return err
	}
	return tx.ForgetUser(ctx, who)
}
