package server

import (
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
)

func getStatus(c *call) (any, error) {
	ref := c.userRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Users.Status(c.ctx, ref)
}

// stateDetail is the state after a switch. One who is enabled may still have expired, or be locked.
type stateDetail struct {
	State resolver.State `json:"state"`
}

func switchUser(c *call) (any, error) {
	ref, wanted := c.requiredUserRef(), readSwitch(c)
	if c.Err() != nil {
		return nil, c.Err()
	}
	state, err := c.Users.Switch(c.ctx, ref, wanted)
	c.detail = stateDetail{state}
	return true, err
}

func readSwitch(c *call) (wanted users.Switch) {
	switch state := resolver.State(c.Text("state")); state {
	case resolver.Active, resolver.Disabled:
		wanted.Disabled = new(state == resolver.Disabled)
	case "":
	default:
		c.Failf("state must be active or disabled")
	}
	if c.Has("expires") || c.IsNull("expires") { // A status has null for never.
		expires, err := users.ParseExpiry(c.Text("expires"))
		if err != nil {
			c.Failf("%v", err)
		}
		wanted.Expires = &expires
	}
	if c.Has("reason") {
		wanted.Reason = new(c.Text("reason"))
	}
	if wanted == (users.Switch{}) {
		c.Failf("send state, expires or reason")
	}
	return wanted
}

func unlockUser(c *call) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return true, c.Users.Unlock(c.ctx, ref)
}

func makeResetLink(c *call) (any, error) {
	ref, send := c.requiredUserRef(), c.Bool("send", false)
	hours := c.Int("hours", users.DefaultLinkHours, 1, users.MaxLinkHours)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Users.MakeResetLink(c.ctx, ref, hours, send)
}
