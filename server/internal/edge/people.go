package edge

import (
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/users"
)

// The other programs' APIs know a realm and no resolvers, so to them a name is taken if the realm has it.
// They answer a write with the user.

// CreatePerson adds the user whom the edit names to the door's realm.
func (c *Call) CreatePerson(edit users.Edit) (users.Person, error) {
	edit.UniqueName = true
	created, err := c.Users.Create(c.Ctx, access.Ref{Realm: c.Realm, Name: edit.Name}, edit)
	if err != nil {
		return users.Person{}, err
	}
	return c.Users.Written(c.Ctx, created)
}

// UpdatePerson changes a user.
func (c *Call) UpdatePerson(ref access.Ref, edit users.Edit) (users.Person, error) {
	edit.UniqueName = true
	updated, err := c.Users.Update(c.Ctx, ref, edit)
	if err != nil {
		return users.Person{}, err
	}
	return c.Users.Written(c.Ctx, updated)
}

// CheckAdminAndParams refuses an ordinary user before it says anything about their parameters.
func (c *Call) CheckAdminAndParams() error {
	if err := c.Caller.RequireAdmin(); err != nil {
		return err
	}
	return c.Err()
}

// ListName is the request's address without the parameters that turn its pages, for users.Window.
func (c *Call) ListName(paging ...string) string {
	params := c.Texts()
	for _, name := range paging {
		params.Del(name)
	}
	return c.R.URL.Path + "?" + params.Encode()
}
