// Package profiles answers MyTimetable's provisioning API.
package profiles

import (
	"net/http"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// Mount adds the routes, which are for administrators. It is for package server.
func Mount(site edge.Site) []edge.Door {
	d := edge.Door{
		Site: site, Prefix: "/api/v0",
		Token:  func(r *http.Request, _ *edge.Params) string { return r.Header.Get("Apitoken") },
		Guard:  func(c *edge.Call) error { return c.Caller.RequireAdmin() },
		Advice: edge.Advice{fault.NeedsLogin: "send an administrator's API token as the header apiToken"},
		Fail: func(w http.ResponseWriter, _ *http.Request, err *fault.Error) {
			edge.WriteJSON(w, err.Kind.PlainStatus(), map[string]string{"message": err.Message})
		},
	}
	d.Handle(http.MethodGet, "/users", listUsers)
	d.Handle(http.MethodPost, "/users", createUser)
	d.Handle(http.MethodGet, "/users/{username}", getUser)
	d.Handle(http.MethodPut, "/users/{username}", ensureUser)
	d.Handle(http.MethodDelete, "/users/{username}", deleteUser)
	d.Handle(http.MethodGet, "/users/{username}/synchronizations", listUserSynchronizations)
	d.Handle(http.MethodDelete, "/users/{username}/synchronizations", unlinkUser)
	d.Handle(http.MethodDelete, "/users/{username}/synchronizations/{type}", unlinkUser)
	d.Handle(http.MethodGet, "/synchronizations", listSynchronizations)
	d.Handle(http.MethodPut, "/synchronizations", link)
	d.Handle(http.MethodPost, "/synchronizations", link)
	d.Handle(http.MethodPut, "/synchronizations/{id}", reportResync)
	d.Handle(http.MethodDelete, "/synchronizations/{id}", unlinkByID)
	return []edge.Door{d}
}

func refer(c *edge.Call) (access.Ref, error) {
	name := strings.TrimSpace(c.Required("username"))
	if c.Err() != nil {
		return access.Ref{}, c.Err()
	}
	return c.Users.Refer(c.Ctx, c.Realm, users.Handle{Name: name})
}
