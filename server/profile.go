package server

import (
	"maps"
	"math"

	"github.com/realmkeep/realmkeep/internal/users"
)

func getProfile(c *call) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	person, err := c.Users.Get(c.ctx, ref)
	reply := map[string]any{}
	for _, key := range users.ProfileKeys() {
		reply[key] = person.Value(key)
	}
	maps.Copy(reply, map[string]any{
		"username": person.Name, "uuid": person.UUID, "number": person.Number, "displayname": person.DisplayName(), "roles": orEmpty(person.Roles),
	})
	return reply, err
}

func updateProfile(c *call) (any, error) {
	edit := users.Edit{Values: map[string]string{}}
	for _, key := range users.ProfileKeys() {
		if c.Has(key) {
			edit.Values[key] = c.Text(key)
		}
	}
	return updatePerson(c, edit)
}

func setRoles(c *call) (any, error) {
	if !c.Has("roles") {
		c.Failf("roles is required; send it empty to take all away")
	}
	return updatePerson(c, users.Edit{Roles: orEmpty(c.List("roles"))})
}

func updatePerson(c *call, edit users.Edit) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	_, err := c.Users.Update(c.ctx, ref, edit)
	return true, err
}

func listSSHKeys(c *call) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	keys, err := c.Keys.List(c.ctx, ref)
	return orEmpty(keys), err
}

func addSSHKey(c *call) (any, error) {
	ref, title, key := c.requiredUserRef(), c.Text("title"), c.Required("key")
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Keys.Add(c.ctx, ref, title, key)
}

func deleteSSHKey(c *call) (any, error) {
	id := c.Int("id", 0, 0, math.MaxInt)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return true, c.Keys.Delete(c.ctx, nil, int64(id))
}
