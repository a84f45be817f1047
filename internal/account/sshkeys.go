package account

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/sshkey"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

const maxKeysPerUser = 100

// SSHKey is a user's public key.
type SSHKey = store.SSHKey

var (
	readKeys = need{actions: []string{policy.SSHKeys}}
	// A key is its owner's in every realm, as their password is.
	changeKeys = need{actions: []string{policy.SSHKeys}, writesStore: true}
)

// SSHKeys lists a user's keys.
func (r *Request) SSHKeys(ctx context.Context, ref UserRef) ([]SSHKey, error) {
	target, err := r.locate(ctx, ref, readKeys)
	if err != nil {
		return nil, err
	}
	return r.svc.db.SSHKeysOf(ctx, identityOf(target.User))
}

// AddSSHKey gives a user a key. Without a title it takes the key's comment.
func (r *Request) AddSSHKey(ctx context.Context, ref UserRef, title, pasted string) (SSHKey, error) {
	target, err := r.locate(ctx, ref, changeKeys)
	if err != nil {
		return SSHKey{}, err
	}
	parsed, err := sshkey.Parse(pasted)
	if err != nil {
		return SSHKey{}, fault.Invalid.New("%v", err)
	}
	key := SSHKey{
		Title: cmp.Or(strings.TrimSpace(title), text.Clip(parsed.Comment, maxNameLength), parsed.Fingerprint),
		Line:  parsed.Line, Fingerprint: parsed.Fingerprint, Owner: identityOf(target.User), Made: time.Now().UTC().Truncate(time.Second),
	}
	if checkName(key.Title) != nil {
		return SSHKey{}, fault.Invalid.New("title is one line of at most %d characters", maxNameLength)
	}
	r.note("key " + key.Fingerprint)
	err = r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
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

// DeleteSSHKey deletes a key of the given user, or with a nil ref of whoever has it. Somebody else's key
// looks like one that does not exist.
func (r *Request) DeleteSSHKey(ctx context.Context, ref *UserRef, id int64) error {
	key, err := r.svc.db.SSHKey(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	unknown := fault.NotFound.New("there is no key %d here", id)
	if ref == nil && err != nil && r.IsAdmin() {
		return cmp.Or(r.require(policy.SSHKeys, anybody), error(unknown))
	} else if ref == nil {
		ref = &UserRef{Resolver: key.Owner.Resolver, ID: key.Owner.UserID}
	}
	target, err := r.locate(ctx, *ref, changeKeys)
	// A key whose owner has left their store would otherwise be taken for ever.
	orphaned := errors.Is(err, resolver.ErrNotFound) && key.Owner == store.Identity{Resolver: ref.Resolver, UserID: ref.ID}
	if !orphaned {
		if err != nil {
			return err
		}
		if key.Owner != identityOf(target.User) {
			return unknown
		}
	}
	r.note("key " + key.Fingerprint)
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteSSHKey(ctx, id) })
}
