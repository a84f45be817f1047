package profiles

import (
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

var (
	unlinkModes   = []string{"UNLINK_ONLY", "DELETE_FUTURE_EVENTS", "DELETE_ALL_EVENTS", "CLEANUP"}
	unprocessable = fault.Kind{Status: http.StatusUnprocessableEntity, Code: fault.NotFound.Code}
)

type synchronization struct {
	ID          int64  `json:"id"`
	Type        string `json:"type"`
	Username    string `json:"username"`
	Description string `json:"description"`
	// Enabled is true of every record: unlinking deletes it.
	Enabled    bool   `json:"enabled"`
	Status     string `json:"status"`
	LastResync *int64 `json:"lastResync"`
}

func synchronizationOf(s users.Synchronization) synchronization {
	shown := synchronization{ID: s.ID, Type: s.Type, Username: s.UserName, Description: s.Mailbox, Enabled: true, Status: s.Status}
	if s.LastResync != 0 {
		shown.LastResync = &s.LastResync
	}
	return shown
}

func replyOne(c *edge.Call, record users.Synchronization, err error) error {
	return c.Reply(err, http.StatusOK, map[string]synchronization{"synchronization": synchronizationOf(record)})
}

func replyAll(c *edge.Call, records []users.Synchronization, err error) error {
	shown := make([]synchronization, len(records))
	for i, record := range records {
		shown[i] = synchronizationOf(record)
	}
	return c.Reply(err, http.StatusOK, map[string][]synchronization{"synchronizations": shown})
}

func listSynchronizations(c *edge.Call) error {
	records, err := c.Synchronizations.List(c.Ctx, c.Realm)
	return replyAll(c, records, err)
}

func listUserSynchronizations(c *edge.Call) error {
	ref, err := refer(c)
	if err != nil {
		return err
	}
	records, err := c.Synchronizations.Of(c.Ctx, ref)
	return replyAll(c, records, err)
}

func link(c *edge.Call) error {
	kind, mailbox := c.Required("type"), c.Text("provisioning_smtpAddress")
	ref, err := refer(c)
	if err != nil {
		return err
	}
	record, err := c.Synchronizations.Link(c.Ctx, ref, kind, mailbox)
	return replyOne(c, record, err)
}

func reportResync(c *edge.Call) error {
	id, status, lastResync := c.Int("id", 0, 0, math.MaxInt), c.Text("status"), c.Int("lastResync", 0, 0, math.MaxInt)
	if c.Err() != nil {
		return c.Err()
	}
	record, err := c.Synchronizations.ReportResync(c.Ctx, c.Realm, int64(id), status, int64(lastResync))
	return replyOne(c, record, err)
}

func unlinkMode(c *edge.Call) string {
	mode := c.Text("unlinkMode")
	if !slices.Contains(unlinkModes, mode) {
		c.Failf("unlinkMode is required, as one of %s", strings.Join(unlinkModes, ", "))
	}
	return mode
}

func unlinkUser(c *edge.Call) error {
	kind, mode := c.Text("type"), unlinkMode(c)
	ref, err := refer(c)
	if err != nil {
		return err
	}
	found, err := c.Synchronizations.Unlink(c.Ctx, ref, kind, mode)
	if err == nil && !found && kind != "" {
		return unprocessable.New("the user has no synchronization of that type")
	}
	return c.Reply(err, http.StatusNoContent, nil)
}

func unlinkByID(c *edge.Call) error {
	id, mode := c.Int("id", 0, 0, math.MaxInt), unlinkMode(c)
	if c.Err() != nil {
		return c.Err()
	}
	return c.Reply(c.Synchronizations.UnlinkByID(c.Ctx, c.Realm, int64(id), mode), http.StatusNoContent, nil)
}
