// Package gitlab answers GitLab's API for users and their SSH keys, in versions 3 and 4.
package gitlab

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// version is 3 or 4. They differ in their statuses.
type version int

var advice = edge.Advice{
	fault.NeedsLogin:          "send an API token as the header PRIVATE-TOKEN",
	fault.OldPasswordRequired: "this API has no field for it, so change your password in the console",
}

// Mount adds the routes. It is for package server.
func Mount(site edge.Site) (doors []edge.Door) {
	for _, v := range []version{3, 4} {
		d := edge.Door{Site: site, Prefix: fmt.Sprint("/api/v", v), Token: token, Guard: refuseSudo, Advice: advice, Fail: v.fail}
		d.Handle(http.MethodGet, "/user", getCurrentUser)
		d.Handle(http.MethodGet, "/users", listUsers)
		d.Handle(http.MethodPost, "/users", createUser)
		d.Handle(http.MethodGet, "/users/{user_id}", getUser)
		d.Handle(http.MethodPut, "/users/{user_id}", updateUser)
		d.Handle(http.MethodDelete, "/users/{user_id}", v.deleteUser)
		d.Handle(http.MethodPost, "/users/{user_id}/block", switchUser(false))
		d.Handle(http.MethodPost, "/users/{user_id}/unblock", switchUser(true))
		for _, owner := range []string{"/user", "/users/{user_id}"} {
			d.Handle(http.MethodGet, owner+"/keys", listKeys)
			d.Handle(http.MethodPost, owner+"/keys", v.addKey)
			d.Handle(http.MethodGet, owner+"/keys/{key_id}", getKey)
			d.Handle(http.MethodDelete, owner+"/keys/{key_id}", v.deleteKey)
		}
		doors = append(doors, d)
	}
	return doors
}

// refuseSudo keeps a request that is meant as somebody else's from running as the caller's own.
func refuseSudo(c *edge.Call) error {
	if c.Has("sudo") || c.R.Header.Get("Sudo") != "" {
		return fault.Invalid.New("sudo is not supported; name the user in the path, as in /users/ID/keys")
	}
	return nil
}

func token(r *http.Request, params *edge.Params) string {
	return cmp.Or(r.Header.Get("Private-Token"), params.Credential("private_token"), edge.BearerToken(r))
}

func (v version) fail(w http.ResponseWriter, _ *http.Request, err *fault.Error) {
	status := err.Kind.PlainStatus()
	if v == 3 && err.Kind == fault.Taken {
		status = http.StatusNotFound
	}
	edge.WriteJSON(w, status, map[string]string{"message": err.Message})
}

// refer returns the user whom the path names, by number or else by name, or else the caller.
func refer(c *edge.Call) (access.Ref, error) {
	key := mux.Vars(c.R)["user_id"]
	if c.Err() != nil || key == "" {
		return c.Users.Self(), c.Err()
	}
	if number, err := strconv.ParseInt(key, 10, 64); err == nil {
		return c.Users.Refer(c.Ctx, c.Realm, users.Handle{Number: number})
	}
	return c.Users.Refer(c.Ctx, c.Realm, users.Handle{Name: strings.TrimPrefix(c.Text("user_id"), "@")})
}
