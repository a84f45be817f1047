package users

import (
	"cmp"
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
)

// Handle is how the other APIs name a user: by one of the permanent ids, or else by name.
type Handle struct {
	Number     int64
	UUID, Name string
}

// Refer turns a handle into a reference to a realm's user. An ordinary user may name only themself,
// since these APIs would not expect the answer to be about somebody else.
func (u Users) Refer(ctx context.Context, realmName string, handle Handle) (access.Ref, error) {
	realms := u.req.Snapshot.Realms
	ref := access.Ref{Realm: cmp.Or(realmName, realms.Default()), Name: handle.Name, Label: handle.UUID}
	if handle.Number != 0 || handle.UUID != "" {
		known, err := u.db.PersonByKey(ctx, handle.Number, handle.UUID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return ref, err
		}
		if realms.Source(known.Owner.Resolver) != nil {
			ref.Name = ""
			ref.Resolver, ref.ID = known.Owner.Resolver, known.Owner.UserID
		}
	}
	ref.Nobody = ref.Name == "" && ref.ID == ""
	if !u.req.Caller.IsAdmin() && !u.IsSelf(ref) {
		return ref, fault.Forbidden.New("a user can name only themself")
	}
	return ref, nil
}

// IsSelf reports whether a reference from Refer is to the caller.
func (u Users) IsSelf(ref access.Ref) bool {
	caller := u.req.Caller
	if ref.ID != "" {
		return caller.Owner == store.Identity{Resolver: ref.Resolver, UserID: ref.ID}
	}
	return caller.Realm != "" && ref.Realm == caller.Realm && text.SameName(ref.Name, caller.Name)
}

// Self refers to the caller. For a local administrator it refers to nobody.
func (u Users) Self() access.Ref {
	caller := u.req.Caller
	if caller.IsLocalAdmin() {
		return access.Ref{Nobody: true}
	}
	return access.Ref{Realm: caller.Realm, Resolver: caller.Owner.Resolver, ID: caller.Owner.UserID}
}
