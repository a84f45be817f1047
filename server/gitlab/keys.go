package gitlab

import (
	"math"
	"net/http"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

func keyID(c *edge.Call) int64 { return int64(c.Int("key_id", 0, 0, math.MaxInt)) }

func keysOf(c *edge.Call) ([]users.SSHKey, error) {
	ref, err := refer(c)
	if err != nil {
		return nil, err
	}
	return c.Keys.List(c.Ctx, ref)
}

func listKeys(c *edge.Call) error {
	page := newPager[users.SSHKey](c)
	keys, err := keysOf(c)
	if err != nil {
		return err
	}
	for _, key := range keys {
		page.add(key)
	}
	return page.reply(c)
}

func getKey(c *edge.Call) error {
	id := keyID(c)
	keys, err := keysOf(c)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(keys, func(key users.SSHKey) bool { return key.ID == id })
	if i < 0 {
		return fault.NotFound.New("there is no key %d here", id)
	}
	return c.Reply(nil, http.StatusOK, keys[i])
}

func (v version) addKey(c *edge.Call) error {
	title, pasted := c.Required("title"), c.Required("key")
	if c.Text("expires_at") != "" {
		c.Failf("expires_at is not supported: a key lasts until it is deleted")
	}
	if usage := c.Text("usage_type"); usage != "" && usage != "auth_and_signing" {
		c.Failf("usage_type is not supported: a key is not limited to one use")
	}
	ref, err := refer(c)
	if err != nil {
		return err
	}
	key, err := c.Keys.Add(c.Ctx, ref, title, pasted)
	if v == 3 && fault.Is(err, fault.Invalid) {
		return fault.NotFound.New("%v", err)
	}
	return c.Reply(err, http.StatusCreated, key)
}

func (v version) deleteKey(c *edge.Call) error {
	id := keyID(c)
	ref, err := refer(c)
	if err != nil {
		return err
	}
	err = c.Keys.Delete(c.Ctx, &ref, id)
	if v == 4 {
		return c.Reply(err, http.StatusNoContent, nil)
	}
	if fault.Is(err, fault.NotFound) {
		err = nil
	}
	return c.Reply(err, http.StatusOK, nil)
}
