package server

import (
	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
)

func getAttributes(c *call) (any, error) {
	ref, key := c.requiredUserRef(), c.Text("key")
	if c.Err() != nil {
		return nil, c.Err()
	}
	all, err := c.Attributes.Get(c.ctx, ref)
	if key == "" {
		return all, err
	}
	if value, isSet := all[key]; isSet {
		return value, err
	}
	return nil, err
}

func setAttribute(c *call) (any, error) {
	ref := c.requiredUserRef()
	attribute := attributes.Attribute{Key: c.Required("key"), Value: c.Value("value"), Type: c.Text("type")}
	if !c.Has("value") {
		c.Failf("value is required")
	}
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Attributes.Set(c.ctx, ref, attribute)
}

func deleteAttribute(c *call) (any, error) {
	ref, key := access.Ref{Name: c.Text("username"), Realm: c.Text("realm"), Resolver: c.userRef().Resolver}, c.Text("attrkey")
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Attributes.Delete(c.ctx, ref, key)
}

func editableAttributes(c *call) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Attributes.Editable(c.ctx, ref)
}
