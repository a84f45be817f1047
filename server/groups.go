package server

import (
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
)

type groupReply struct {
	ID    int64  `json:"id"`
	UUID  string `json:"uuid"`
	Name  string `json:"name"`
	Realm string `json:"realm"`
}

type groupMember struct {
	Name     string `json:"username"`
	ID       string `json:"userid"`
	Resolver string `json:"resolver"`
}

type groupWithMembers struct {
	groupReply
	Members []groupMember `json:"members"`
}

func (c *call) groupRef() users.GroupRef {
	return users.GroupRef{Realm: c.userRef().Realm, Key: c.Text("name")}
}

func listGroups(c *call) (any, error) {
	ref := c.userRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	var groups []users.Group
	var err error
	if ref.Login != "" {
		groups, err = c.Groups.Of(c.ctx, ref)
	} else {
		groups, err = c.Groups.List(c.ctx, ref.Realm)
	}
	replies := []groupReply{}
	for _, g := range groups {
		replies = append(replies, groupReply{g.ID, g.UUID, g.Name, g.Realm})
	}
	return replies, err
}

func getGroup(c *call) (any, error) {
	ref, limit, cursor := c.groupRef(), c.Int("limit", users.MaxPageSize, 1, users.MaxPageSize), c.Text("cursor")
	if c.Err() != nil {
		return nil, c.Err()
	}
	g, query, err := c.Groups.MembersOf(c.ctx, ref)
	if fault.Is(err, fault.NotFound) {
		return struct{}{}, nil
	} else if err != nil {
		return nil, err
	}
	query.Limit, query.Cursor = limit, cursor
	list, err := c.Users.List(c.ctx, query)
	reply := groupWithMembers{groupReply{g.ID, g.UUID, g.Name, g.Realm}, []groupMember{}}
	for _, record := range list.Records {
		reply.Members = append(reply.Members, groupMember{record.Name, record.ID, record.Source.Name()})
	}
	c.detail = pageDetailOf(list)
	return reply, err
}

// saveGroup creates a group unless it exists, or renames one.
func saveGroup(c *call) (any, error) {
	ref, rename := c.groupRef(), c.Text("rename")
	if c.Err() != nil {
		return nil, c.Err()
	}
	group, err := c.Groups.Edit(c.ctx, ref, users.GroupEdit{Rename: rename})
	if fault.Is(err, fault.NotFound) && rename == "" {
		group, err = c.Groups.Create(c.ctx, ref.Realm, ref.Key, nil)
	}
	return group.ID, err
}

func deleteGroup(c *call) (any, error) {
	ref := c.groupRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Groups.Delete(c.ctx, ref)
}

func addGroupMembers(c *call) (any, error) {
	var edit users.GroupEdit
	for _, name := range c.List("users") {
		edit.Add = append(edit.Add, access.Ref{Login: name, Resolver: c.Text("resolver")})
	}
	if edit.Add == nil {
		c.Failf("users is required")
	}
	return editMembers(c, edit)
}

func removeGroupMember(c *call) (any, error) {
	return editMembers(c, users.GroupEdit{Remove: []access.Ref{{Name: c.Text("username"), Resolver: c.Text("resolver")}}})
}

func editMembers(c *call, edit users.GroupEdit) (any, error) {
	ref := c.groupRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	_, err := c.Groups.Edit(c.ctx, ref, edit)
	return true, err
}
