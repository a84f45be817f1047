package users

import (
	"context"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// Get returns a user's custom attributes.
func (a Attributes) Get(ctx context.Context, ref access.Ref) (resolver.Fields, error) {
	target, err := a.req.Locate(ctx, ref, access.ReadAttributes)
	if err != nil {
		return nil, err
	}
	return a.attributesOf(ctx, target)
}

func (r request) attributesOf(ctx context.Context, target access.Target) (resolver.Fields, error) {
	byUser, err := r.req.Kept().Attributes(ctx, target.Realm, target.Source.Name(), target.ID)
	if byUser[target.ID] == nil {
		return resolver.Fields{}, err
	}
	return byUser[target.ID], nil
}

// Editable returns what the caller may set and delete on a user.
func (a Attributes) Editable(ctx context.Context, ref access.Ref) (attributes.Offer, error) {
	target, err := a.req.Locate(ctx, ref, access.ReadAttributes)
	if err != nil {
		return attributes.Offer{}, err
	}
	return a.req.Offer(ctx, target)
}

// Set creates or replaces a custom attribute, and returns its id.
func (a Attributes) Set(ctx context.Context, ref access.Ref, attribute attributes.Attribute) (int64, error) {
	a.req.Audit.Notef("attribute %.255q", attribute.Key)
	op := access.SetAttribute.OnAttribute(attribute.Key, attribute.Value.String())
	d, err := a.changeUser(ctx, ref, op, func(_ context.Context, d *diff) error {
		d.SetAttributes = []attributes.Attribute{attribute}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return d.attributeID, nil
}

// Delete returns how many attributes it deleted: one or none.
func (a Attributes) Delete(ctx context.Context, ref access.Ref, key string) (int, error) {
	a.req.Audit.Notef("attribute %.255q", key)
	d, err := a.changeUser(ctx, ref, access.DeleteAttribute.OnAttribute(key, policy.Any), func(ctx context.Context, d *diff) error {
		held, err := a.attributesOf(ctx, d.Target)
		if _, has := held[key]; has {
			d.DeleteAttributes = []string{key}
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	return len(d.DeleteAttributes), nil
}
