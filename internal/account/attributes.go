package account

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

var readAttributes = need{
	actions: []string{policy.UserList, policy.SetAttributes, policy.DeleteAttributes}, inRealm: true, ownIsFree: true,
}

func (t target) owner() attributes.Owner {
	return attributes.Owner{Realm: t.realm, Resolver: t.Source.Name(), UserID: t.ID}
}

// Attributes returns a user's custom attributes.
func (r *Request) Attributes(ctx context.Context, ref UserRef) (resolver.Fields, error) {
	target, err := r.locate(ctx, ref, readAttributes)
	if err != nil {
		return nil, err
	}
	return r.attributesOf(ctx, target)
}

func (r *Request) attributesOf(ctx context.Context, target target) (resolver.Fields, error) {
	byUser, err := r.svc.db.Attributes(ctx, target.realm, target.Source.Name(), target.ID)
	if byUser[target.ID] == nil {
		return resolver.Fields{}, err
	}
	return byUser[target.ID], nil
}

// EditableAttributes returns what the caller may set and delete on a user.
func (r *Request) EditableAttributes(ctx context.Context, ref UserRef) (attributes.Offer, error) {
	target, err := r.locate(ctx, ref, readAttributes)
	if err != nil {
		return attributes.Offer{}, err
	}
	return r.snap.Policies.Offer(r.question("", r.about(ctx, target.realm, target.User)))
}

// SetAttribute creates or replaces a custom attribute, and returns its id.
func (r *Request) SetAttribute(ctx context.Context, ref UserRef, attribute attributes.Attribute) (id int64, err error) {
	r.note(fmt.Sprintf("attribute %.255q", attribute.Key))
	target, err := r.locate(ctx, ref, needToSet(attribute.Key, attribute.Value.String()))
	if err != nil {
		return 0, err
	}
	about := r.about(ctx, target.realm, target.User)
	err = checkAttribute(attribute, func(n need) (err error) {
		if n.attribute[1] != attribute.Value.String() { // locate has asked about the first.
			_, err = r.permit(n, []string{target.realm}, func(string) subject { return about })
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	err = r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		id, err = setAttribute(ctx, tx, target.owner(), attribute)
		return err
	})
	return id, err
}

func needToSet(key, value string) need {
	return need{actions: []string{policy.SetAttributes}, attribute: &[2]string{key, value}, inRealm: true}
}

func needToDelete(key string) need {
	return need{actions: []string{policy.DeleteAttributes}, attribute: &[2]string{key, policy.Any}, inRealm: true}
}

// checkAttribute asks about each value, and then checks the limits.
func checkAttribute(attribute attributes.Attribute, permit func(need) error) error {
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

// DeleteAttribute returns how many attributes it deleted: one or none.
func (r *Request) DeleteAttribute(ctx context.Context, ref UserRef, key string) (count int64, err error) {
	r.note(fmt.Sprintf("attribute %.255q", key))
	target, err := r.locate(ctx, ref, needToDelete(key))
	if err != nil {
		return 0, err
	}
	err = r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		count, err = tx.DeleteAttribute(ctx, target.owner(), key)
		return err
	})
	return count, err
}
