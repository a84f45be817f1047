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

// List returns a user's keys.
func (k Keys) List(ctx context.Context, ref access.Ref) ([]SSHKey, error) {
	target, err := k.req.Locate(ctx, ref, access.ReadKeys)
	if err != nil {
		return nil, err
	}
	return k.db.SSHKeysOf(ctx, target.Identity())
}

// Add gives a user a key. Without a title it takes the key's comment.
func (k Keys) Add(ctx context.Context, ref access.Ref, title, pasted string) (key SSHKey, err error) {
	_, err = k.changeUser(ctx, ref, access.ChangeKeys, func(_ context.Context, d *diff) (err error) {
		if key, err = newKey(d.Identity(), title, pasted); err != nil {
			return err
		}
		k.req.Audit.Notef("key %s", key.Fingerprint)
		d.save = func(ctx context.Context, tx *store.Tx) (err error) {
			key.ID, err = addKey(ctx, tx, key)
			return err
		}
		return nil
	})
	return key, err
}

func newKey(owner store.Identity, title, pasted string) (SSHKey, error) {
	parsed, err := sshkey.Parse(pasted)
	if errors.Is(err, sshkey.ErrPrivate) {
		return SSHKey{}, fault.Invalid.New("%v", err).For(fault.PrivateKey)
	}
	if err != nil {
		return SSHKey{}, fault.Invalid.New("%v", err)
	}
	title = cmp.Or(strings.TrimSpace(title), text.Clip(parsed.Comment, text.MaxNameLength), parsed.Fingerprint)
	if !text.IsName(title) {
		return SSHKey{}, fault.Invalid.New("title is one line of at most %d characters", text.MaxNameLength)
	}
	made := time.Now().UTC().Truncate(time.Second)
	return SSHKey{Title: title, Line: parsed.Line, Fingerprint: parsed.Fingerprint, Owner: owner, Made: made}, nil
}

func addKey(ctx context.Context, tx *store.Tx, key SSHKey) (int64, error) {
	held, err := tx.SSHKeysOf(ctx, key.Owner)
	if err != nil {
		return 0, err
	}
	if len(held) >= maxKeysPerUser {
		return 0, fault.Invalid.New("a user has at most %d keys; delete one first", maxKeysPerUser)
	}
	id, err := tx.AddSSHKey(ctx, key)
	if errors.Is(err, store.ErrExists) {
		return 0, fault.Invalid.New("somebody already has this key; a key belongs to one user").For(fault.KeyTaken)
	}
	return id, err
}

// Delete deletes a key of the given user, or with a nil ref of whoever has it. Somebody else's key looks
// like one that does not exist.
func (k Keys) Delete(ctx context.Context, ref *access.Ref, id int64) error {
	var key SSHKey
	return k.write(ctx, change{
		find: func(ctx context.Context) (owners []access.Target, err error) {
			if key, err = k.db.SSHKey(ctx, id); err != nil && !errors.Is(err, store.ErrNotFound) {
				return nil, err
			}
			return k.findOwner(ctx, ref, key, fault.NotFound.New("there is no key %d here", id))
		},
		plan: noDifferences,
		save: func(ctx context.Context, tx *store.Tx) error {
			k.req.Audit.Notef("key %s", key.Fingerprint)
			return tx.DeleteSSHKey(ctx, id)
		},
	})
}

// findOwner takes the zero key for one that does not exist. It returns nobody for a key whose owner has
// left their store: that one must be deletable, or it would be taken for ever.
func (k Keys) findOwner(ctx context.Context, named *access.Ref, key SSHKey, unknown error) ([]access.Target, error) {
	ref := access.Ref{Resolver: key.Owner.Resolver, ID: key.Owner.UserID}
	if named != nil {
		ref = *named
	} else if key.ID == 0 {
		if err := k.req.Require(access.ChangeKeys, k.req.Reach(ctx)); err != nil {
			return nil, err
		}
		return nil, unknown
	}
	owner, err := k.req.Locate(ctx, ref, access.ChangeKeys)
	refersToOwner := key.ID != 0 && key.Owner == store.Identity{Resolver: ref.Resolver, UserID: ref.ID}
	switch {
	case errors.Is(err, resolver.ErrNotFound) && refersToOwner:
		return nil, nil
	case err != nil:
		return nil, err
	case owner.Identity() != key.Owner:
		return nil, unknown
	}
	return []access.Target{owner}, nil
}
