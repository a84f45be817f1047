// Package graph answers the users and groups of Microsoft Graph, as ownCloud's clients expect them.
package graph

import (
	"cmp"
	"net/http"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// refSegment is "$ref", which some clients encode.
const refSegment = `{ref:(?:\$|%24)ref}`

var notSupported = fault.Kind{Status: http.StatusNotImplemented, Code: fault.Invalid.Code}

var advice = edge.Advice{
	fault.NeedsLogin:          "use HTTP Basic with a name and a password, or send an API token as Authorization: Bearer",
	fault.OldPasswordRequired: "send currentPassword and newPassword to /me/changePassword",
}

// Mount adds the routes. It is for package server.
func Mount(site edge.Site) []edge.Door {
	d := edge.Door{
		Site: site, Prefix: "/graph/v1.0", Basic: true, Guard: checkOptions, Fail: fail, Advice: advice,
		Token: func(r *http.Request, _ *edge.Params) string { return edge.BearerToken(r) },
	}
	d.Handle(http.MethodGet, "/me", getMe)
	d.Handle(http.MethodPatch, "/me", updateMe)
	d.Handle(http.MethodGet, "/me/memberOf", listMyGroups)
	d.Handle(http.MethodPost, "/me/changePassword", changePassword)
	d.Handle(http.MethodGet, "/users", listUsers)
	d.Handle(http.MethodPost, "/users", createUser)
	d.Handle(http.MethodGet, "/users/{user}", getUser)
	d.Handle(http.MethodPatch, "/users/{user}", updateUser)
	d.Handle(http.MethodDelete, "/users/{user}", deleteUser)
	d.Handle(http.MethodGet, "/users/{user}/memberOf", listUsersGroups)
	d.Handle(http.MethodGet, "/groups", listGroups)
	d.Handle(http.MethodPost, "/groups", createGroup)
	d.Handle(http.MethodGet, "/groups/{group}", getGroup)
	d.Handle(http.MethodPatch, "/groups/{group}", updateGroup)
	d.Handle(http.MethodDelete, "/groups/{group}", deleteGroup)
	d.Handle(http.MethodGet, "/groups/{group}/members", listMembers)
	d.Handle(http.MethodPost, "/groups/{group}/members/"+refSegment, addMember)
	d.Handle(http.MethodDelete, "/groups/{group}/members/{user}/"+refSegment, removeMember)
	return []edge.Door{d}
}

var errorCodes = map[int]string{
	http.StatusUnauthorized: "unauthenticated", http.StatusForbidden: "accessDenied", http.StatusNotFound: "itemNotFound",
	http.StatusMethodNotAllowed: "notAllowed", http.StatusConflict: "nameAlreadyExists", http.StatusTooManyRequests: "activityLimitReached",
	http.StatusInternalServerError: "generalException", http.StatusNotImplemented: "notSupported", http.StatusServiceUnavailable: "serviceNotAvailable",
}

func fail(w http.ResponseWriter, _ *http.Request, err *fault.Error) {
	status := err.Kind.PlainStatus()
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="realmkeep", charset="UTF-8"`)
	}
	edge.WriteJSON(w, status, map[string]map[string]string{"error": {"code": cmp.Or(errorCodes[status], "invalidRequest"), "message": err.Message}})
}
