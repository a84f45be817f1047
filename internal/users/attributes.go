package users

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

func ownerOf(t access.Target) attributes.Owner {
	return attributes.Owner{Realm: t.Realm, Resolver: t.Source.Name(), UserID: t.ID}
}

// Get returns a user's custom attributes.
func (r Attributes) Get(ctx context.Context, ref access.Ref) (resolver.Fields, error) {
	target, err := r.req.Locate(ctx, ref, access.ReadAttributes)
	if err != nil {
		return nil, err
	}
	return r.attributesOf(ctx, target)
}

func (r request) attributesOf(ctx context.Context, target access.Target) (resolver.Fields, error) {
	byUser, err := r.db.Attributes(ctx, target.Realm, target.Source.Name(), target.ID)
	if byUser[target.ID] == nil {
		return resolver.Fields{}, err
	}
	return byUser[target.ID], nil
}

// Editable returns what the caller may set and delete on a user.
func (r Attributes) Editable(ctx context.Context, ref access.Ref) (attributes.Offer, error) {
	target, err := r.req.Locate(ctx, ref, access.ReadAttributes)
	if err != nil {
		return attributes.Offer{}, err
	}
	return r.req.Snapshot.Policies.Offer(r.req.Question("", r.req.About(ctx, target.Realm, target.User)))
}

// Set creates or replaces a custom attribute, and returns its id.
func (r Attributes) Set(ctx context.Context, ref access.Ref, attribute attributes.Attribute) (id int64, err error) {
	r.req.Audit.Notef("attribute %.255q", attribute.Key)
	target, err := r.req.Locate(ctx, ref, needToSet(attribute.Key, attribute.Value.String()))
	if err != nil {
		return 0, err
	}
	err = checkAttribute(attribute, func(n access.Operation) error { return r.req.Permit(ctx, n, target) })
	if err != nil {
		return 0, err
	}
	err = r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		id, err = setAttribute(ctx, tx, ownerOf(target), attribute)
		return err
	})
	return id, err
}

func needToSet(key, value string) access.Operation {
	return access.SetAttribute.OnAttribute(key, value)
}

func needToDelete(key string) access.Operation {
	return access.DeleteAttribute.OnAttribute(key, policy.Any)
}

// checkAttribute asks about each value, and then checks the limits.
func checkAttribute(attribute attributes.Attribute, permit func(access.Operation) error) error {
	values := attribute.Value.Strings()
	if len(values) == 0 || attribute.Check() != nil {
		values = []string{attribute.Value.String()}
	}
	for _, value := range values {
		if err := permit(needToSet(attribute.Key, value)); err != nil {
			return err
		}
	}
	if err := attribute.Check(); err != nil {
		return fault.Invalid.New("%v", err)
	}
	return nil
}

func setAttribute(ctx context.Context, tx *store.Tx, owner attributes.Owner, attribute attributes.Attribute) (int64, error) {
	id, err := tx.SetAttribute(ctx, owner, attribute)
	if errors.Is(err, store.ErrTooManyAttributes) {
		err = fault.Invalid.New("a user has at most %d custom attributes; delete one first", attributes.MaxPerUser)
	}
	return id, err
}

// Delete returns how many attributes it deleted: one or none.
func (r Attributes) Delete(ctx context.Context, ref access.Ref, key string) (count int64, err error) {
	r.req.Audit.Notef("attribute %.255q", key)
	target, err := r.req.Locate(ctx, ref, needToDelete(key))
	if err != nil {
		return 0, err
	}
	err = r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		count, err = tx.DeleteAttribute(ctx, ownerOf(target), key)
		return err
	})
	return count, err
}
