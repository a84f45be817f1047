package access

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// view is a user as one resolver has them before and after a change. Where it lacks them, they have no Source.
type view struct{ before, after realm.User }

func (v view) joins() bool { return v.before.Source == nil && v.after.Source != nil }

func (v view) leaves() bool { return v.before.Source != nil && v.after.Source == nil }

func (v view) stays() bool { return v.before.Source != nil && v.after.Source != nil }

func (v view) renames() bool { return v.stays() && v.before.Name != v.after.Name }

// changedKeys returns the fields whose value a condition would find changed, for a user who stays.
func (v view) changedKeys() (keys []string) {
	if v.renames() {
		keys = append(keys, resolver.FieldName, resolver.FieldID) // An id may be a DN, or the name itself.
	}
	for name, field := range v.before.Source.Schema().Fields {
		followsID := field.ReadOnly && v.renames()
		if followsID || !v.before.Fields[name].Equal(v.after.Fields[name]) {
			keys = append(keys, name)
		}
	}
	slices.Sort(keys)
	return keys
}

// After returns the user as their own resolver will have them.
func (c *Change) After() realm.User { return ownView(c).after }

// ownView is the view of the resolver that the change goes through. Fields with the same column or
// attribute change together.
func ownView(c *Change) view {
	schema := c.Source.Schema()
	after := c.User
	after.Fields = resolver.Fields{}
	maps.Copy(after.Fields, c.User.Fields)
	for changed, value := range c.Fields {
		source := schema.Fields[changed].Source
		if changed == resolver.FieldName {
			source = schema.NameSource
			after.Name = value.String()
		} else {
			after.Fields[changed] = value
		}
		if source == "" {
			continue
		}
		if source == schema.NameSource {
			after.Name = value.String()
		}
		for name, field := range schema.Fields {
			if field.Source == source {
				after.Fields[name] = value
			}
		}
	}
	if c.Creates() {
		return view{after: after}
	}
	return view{before: c.User, after: after}
}

// otherViews asks the resolvers that may read the same store what a write would do there.
func (r *Request) otherViews(ctx context.Context, c *Change) ([]view, error) {
	written := resolver.Fields{}
	maps.Copy(written, c.Fields)
	// A Where may ask for a password to be set. Whoever has logged in has one already.
	if c.OpensInStore || c.SetsPassword && (c.Creates() || r.Caller.Recovers || !r.IsCaller(ctx, c.User)) {
		written[resolver.FieldPassword] = resolver.Text("")
	}
	if len(written) == 0 && !c.Creates() {
		return nil, nil
	}
	aliases := r.Aliases(ctx, c.User)
	var views []view
	for _, source := range r.siblingsOf(c.Source) {
		if !r.isInARealm(source) || r.isUnboundIn(source) {
			continue
		}
		after, err := counterpart(ctx, source, c.User, written)
		switch {
		case err == nil, errors.Is(err, resolver.ErrNotFound):
			views = append(views, view{before: aliases.In(source), after: after})
		case !resolver.IsOutage(err) || !r.consentsForAll(c.storeOperation(), source):
			return nil, err
		}
	}
	return views, nil
}

// isUnboundIn reports whether no outcome in a resolver could make the policies refuse the caller's write.
// Asking the resolver for it then only costs time, and a number of its table's sequence.
func (r *Request) isUnboundIn(source *realm.Source) bool {
	for _, realmName := range r.Snapshot.Realms.Holding(source.Name()) {
		for _, op := range []Operation{CreateUser, UpdateUser} {
			if allowed, _ := r.Allows(op, Subject{Realm: realmName, Resolver: source.Name()}); !allowed {
				return false
			}
		}
	}
	return r.IsRoot()
}
