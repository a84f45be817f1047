// Package profiles answers MyTimetable's provisioning API.
package profiles

import (
	"net/http"
	"strings"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// Mount adds the routes, which are for administrators. It is for package server.
func Mount(site edge.Site) []edge.Door {
	d := edge.Door{
		Site: site, Prefix: "/api/v0",
		Token: func(r *http.Request, _ *edge.Params) string { return r.Header.Get("Apitoken") },
		Fail: func(w http.ResponseWriter, err *fault.Error) {
			edge.WriteJSON(w, err.Kind.PlainStatus(), map[string]string{"message": err.Message})
		},
	}
	handle := func(method, path string, handler func(*edge.Call) error) {
		d.Handle(method, path, func(c *edge.Call) error {
			if err := c.Account.RequireAdmin(); err != nil {
				return err
			}
			return handler(c)
		})
	}
	handle(http.MethodGet, "/users", listUsers)
	handle(http.MethodPost, "/users", createUser)
	handle(http.MethodGet, "/users/{username}", getUser)
	handle(http.MethodPut, "/users/{username}", ensureUser)
	handle(http.MethodDelete, "/users/{username}", deleteUser)
	handle(http.MethodGet, "/users/{username}/synchronizations", listUserSynchronizations)
	handle(http.MethodDelete, "/users/{username}/synchronizations", unlinkUser)
	handle(http.MethodDelete, "/users/{username}/synchronizations/{type}", unlinkUser)
	handle(http.MethodGet, "/synchronizations", listSynchronizations)
	handle(http.MethodPut, "/synchronizations", link)
	handle(http.MethodPost, "/synchronizations", link)
	handle(http.MethodPut, "/synchronizations/{id}", reportResync)
	handle(http.MethodDelete, "/synchronizations/{id}", unlinkByID)
	return []edge.Door{d}
}

func refer(c *edge.Call) (account.UserRef, error) {
	name := strings.TrimSpace(c.Required("username"))
	if c.Err() != nil {
		return account.UserRef{}, c.Err()
	}
	return c.Account.Refer(c.Ctx, c.Realm, account.Handle{Name: name})
}
