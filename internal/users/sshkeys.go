package users

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/sshkey"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

const maxKeysPerUser = 100

// SSHKey is a user's public key.
type SSHKey = store.SSHKey

// List lists a user's keys.
func (r Keys) List(ctx context.Context, ref access.Ref) ([]SSHKey, error) {
	target, err := r.req.Locate(ctx, ref, access.ReadKeys)
	if err != nil {
		return nil, err
	}
	return r.db.SSHKeysOf(ctx, access.IdentityOf(target.User))
}

// Add gives a user a key. Without a title it takes the key's comment.
func (r Keys) Add(ctx context.Context, ref access.Ref, title, pasted string) (SSHKey, error) {
	target, err := r.req.Locate(ctx, ref, access.ChangeKeys)
	if err != nil {
		return SSHKey{}, err
	}
	parsed, err := sshkey.Parse(pasted)
	if err != nil {
		return SSHKey{}, fault.Invalid.New("%v", err)
	}
	key := SSHKey{
		Title: cmp.Or(strings.TrimSpace(title), text.Clip(parsed.Comment, text.MaxNameLength), parsed.Fingerprint),
		Line:  parsed.Line, Fingerprint: parsed.Fingerprint, Owner: access.IdentityOf(target.User), Made: time.Now().UTC().Truncate(time.Second),
	}
	if checkName(key.Title) != nil {
		return SSHKey{}, fault.Invalid.New("title is one line of at most %d characters", text.MaxNameLength)
	}
	r.req.Audit.Notef("key %s", key.Fingerprint)
	err = r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		if held, err := tx.SSHKeysOf(ctx, key.Owner); err != nil {
			return err
		} else if len(held) >= maxKeysPerUser {
			return fault.Invalid.New("a user has at most %d keys; delete one first", maxKeysPerUser)
		}
		if key.ID, err = tx.AddSSHKey(ctx, key); errors.Is(err, store.ErrExists) {
			return fault.Invalid.New("somebody already has this key; a key belongs to one user")
		}
		return err
	})
	return key, err
}

// Delete deletes a key of the given user, or with a nil ref of whoever has it. Somebody else's key
// looks like one that does not exist.
func (r Keys) Delete(ctx context.Context, ref *access.Ref, id int64) error {
	key, err := r.db.SSHKey(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	unknown := fault.NotFound.New("there is no key %d here", id)
	if ref == nil && err != nil && r.req.Caller.IsAdmin() {
		return cmp.Or(r.req.Require(access.ReadKeys, access.Anybody()), error(unknown))
	} else if ref == nil {
		ref = &access.Ref{Resolver: key.Owner.Resolver, ID: key.Owner.UserID}
	}
	target, err := r.req.Locate(ctx, *ref, access.ChangeKeys)
	// A key whose owner has left their store would otherwise be taken for ever.
	orphaned := errors.Is(err, resolver.ErrNotFound) && key.Owner == store.Identity{Resolver: ref.Resolver, UserID: ref.ID}
	if !orphaned {
		if err != nil {
			return err
		}
		if key.Owner != access.IdentityOf(target.User) {
			return unknown
		}
	}
	r.req.Audit.Notef("key %s", key.Fingerprint)
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteSSHKey(ctx, id) })
}
