package server

import (
	"math"

	"github.com/realmkeep/realmkeep/internal/admin"
)

type realmReply struct {
	ID        int64         `json:"id"`
	Default   bool          `json:"default"`
	Option    string        `json:"option"`
	Resolvers []memberReply `json:"resolver"`
}

type memberReply struct {
	Name     string `json:"name"`
	Type     string `json:"type"`
	Priority *int   `json:"priority"`
}

func listRealms(c *call) (any, error) { return realmReplies(c, false) }

func getDefaultRealm(c *call) (any, error) { return realmReplies(c, true) }

func realmReplies(c *call, onlyDefault bool) (map[string]realmReply, error) {
	views, err := c.Realms.List()
	replies := map[string]realmReply{}
	for _, view := range views {
		reply := realmReply{ID: view.ID, Default: view.Default, Resolvers: []memberReply{}}
		for _, member := range view.Members {
			shown := memberReply{Name: member.Resolver, Type: member.Type}
			if member.Priority != 0 {
				shown.Priority = &member.Priority
			}
			reply.Resolvers = append(reply.Resolvers, shown)
		}
		if view.Default || !onlyDefault {
			replies[view.Name] = reply
		}
	}
	return replies, err
}

func listSuperuserRealms(c *call) (any, error) { return c.Realms.Superuser() }

func saveRealm(c *call) (any, error) {
	name := c.Text("realm")
	if !c.Has("resolvers") {
		c.Failf("resolvers is required")
	}
	if c.Text("priority") != "" {
		c.Failf("a resolver's priority is sent as priority.RESOLVER")
	}
	var members []admin.RealmMember
	for _, resolver := range c.List("resolvers") {
		members = append(members, admin.RealmMember{Resolver: resolver, Priority: c.Int("priority."+resolver, 0, 1, math.MaxInt32)})
	}
	if c.Err() != nil {
		return nil, c.Err()
	}
	added, failed, err := c.Realms.Save(c.ctx, admin.RealmEdit{Name: name, Members: members})
	return map[string][]string{"added": added, "failed": failed}, err
}

func deleteRealm(c *call) (any, error) {
	name := c.Text("realm")
	accepted := admin.RealmLosses{Attributes: c.Bool("delete_custom_attributes", false), TokenOwners: c.Bool("force", false)}
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Realms.Delete(c.ctx, name, accepted)
}

func setDefaultRealm(c *call) (any, error) {
	name := c.Text("realm")
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Realms.SetDefault(c.ctx, name)
}

func clearDefaultRealm(c *call) (any, error) { return c.Realms.ClearDefault(c.ctx) }
