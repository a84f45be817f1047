package server

import "net/http"

// audience is who may reach a route's handler. What they may do there is for the use cases to say.
type audience int

const (
	loggedIn audience = iota
	admins
	// anyToken also lets in a token that is good only for the MFA server, so that it can be ended.
	anyToken
)

type route struct {
	method, path string
	audience     audience
	handle       func(*call) (value any, err error)
}

const (
	get  = http.MethodGet
	post = http.MethodPost
	put  = http.MethodPut
	del  = http.MethodDelete
)

// routes is the native API but for its public routes. The first match wins, and the busiest stand first.
var routes = []route{
	{get, "/user/", loggedIn, listUsers},
	{get, "/user/editable_attributes/", loggedIn, editableAttributes},
	{get, "/user/attribute", loggedIn, getAttributes},
	{post, "/user/attribute", loggedIn, setAttribute},
	{del, "/user/attribute/{attrkey}/{username}/{realm}", loggedIn, deleteAttribute},
	{post, "/user/", admins, createUser},
	{put, "/user/", loggedIn, updateUser},
	{get, "/user/status", loggedIn, getStatus},
	{put, "/user/state", admins, switchUser},
	{post, "/user/unlock", admins, unlockUser},
	{post, "/user/resetlink", admins, makeResetLink},
	{get, "/user/sshkey", loggedIn, listSSHKeys},
	{post, "/user/sshkey", loggedIn, addSSHKey},
	{del, "/user/sshkey/{id}", loggedIn, deleteSSHKey},
	{get, "/user/profile", loggedIn, getProfile},
	{put, "/user/profile", loggedIn, updateProfile},
	{put, "/user/roles", admins, setRoles},
	{del, "/user/{resolvername}/{username}", admins, deleteUser},

	{get, "/group/", loggedIn, listGroups},
	{get, "/group/{name}", loggedIn, getGroup},
	{post, "/group/{name}", admins, saveGroup},
	{del, "/group/{name}", admins, deleteGroup},
	{post, "/group/{name}/members", admins, addGroupMembers},
	{del, "/group/{name}/members/{username}", admins, removeGroupMember},

	{del, "/auth", anyToken, logout},
	{get, "/auth/token", loggedIn, listAPITokens},
	{post, "/auth/token", loggedIn, createAPIToken},
	{del, "/auth/token/{id}", loggedIn, revokeAPIToken},
	{del, "/auth/throttle", admins, liftPause},

	{get, "/resolver/", admins, listResolvers},
	{post, "/resolver/test", admins, testResolver},
	{get, "/resolver/{resolver}", admins, listResolvers},
	{post, "/resolver/{resolver}", admins, saveResolver},
	{del, "/resolver/{resolver}", admins, deleteResolver},
	{del, "/system/user-cache", admins, flushUserCache},
	{get, "/healthz/resolversz", admins, resolverHealth},

	{get, "/realm/", admins, listRealms},
	{get, "/realm/superuser", admins, listSuperuserRealms},
	{post, "/realm/{realm}", admins, saveRealm},
	{del, "/realm/{realm}", admins, deleteRealm},
	{get, "/defaultrealm", admins, getDefaultRealm},
	{post, "/defaultrealm/{realm}", admins, setDefaultRealm},
	{del, "/defaultrealm", admins, clearDefaultRealm},

	{get, "/policy/", admins, listPolicies},
	{get, "/policy/check", admins, checkPolicy},
	{get, "/policy/explain", admins, explainPolicy},
	{get, "/policy/defs", admins, listDefinitions},
	{get, "/policy/defs/conditions", admins, listConditionDefinitions},
	{get, "/policy/defs/edumfanodes", admins, listNodes},
	{get, "/policy/defs/{scope}", admins, listDefinitions},
	{post, "/policy/enable/{name}", admins, enablePolicy},
	{post, "/policy/disable/{name}", admins, disablePolicy},
	{get, "/policy/{name}", admins, listPolicies},
	{post, "/policy/{name}", admins, savePolicy},
	{del, "/policy/{name}", admins, deletePolicy},

	{get, "/audit/", loggedIn, searchAudit},
	{get, "/audit/{csvfile:[^/]+\\.csv}", admins, downloadAudit},
}
