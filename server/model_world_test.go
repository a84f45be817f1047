package server_test

import (
	"cmp"
	"crypto/sha1"
	"database/sql"
	"encoding/base64"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file has the world of TestNoSequenceOfWritesWidensARight: one table that four resolvers read.

const (
	ownPassword    = "known to the caller alone"
	othersPassword = "known to its owner alone"
)

// modelResolvers are the Where settings. The superuser realm has desk and it.
var modelResolvers = map[string]string{
	"staff": "active == 1", "temp": "note == temp", "desk": "dept == desk", "it": "mail like '%@it.example.org'",
}

var modelRealms = map[string][]string{"campus": {"staff"}, "temps": {"temp"}, "helpdesk": {"desk", "it"}}

// modelActions are the rights over a user that the test watches.
var modelActions = []string{"userlist", "updateuser", "deleteuser", "sshkeys"}

// world is a service with a caller, who is the administrator kim or the user dora.
type world struct {
	*apitest.Service
	caller  apitest.Client
	browser *apitest.Visitor
	door    apitest.Door
}

func newWorld(t *testing.T) *world {
	w := &world{Service: apitest.Start(t, allDialects)}
	w.Staff = testrig.NewSQLite(t)
	w.Staff.Run(t, testrig.Fixture(t, "staff.sql"))
	w.CloseAdminScope()
	w.door = w.OpenDoor(nil)
	return w
}

// hashOf is unsalted, so that the test can see whose password is which.
func hashOf(password string) string {
	sum := sha1.Sum([]byte(password))
	return "{SHA}" + base64.StdEncoding.EncodeToString(sum[:])
}

// reset makes the world anew. Deleting the realms and resolvers deletes all that is kept about their users.
func (w *world) reset(policies []JSON, callerName string) {
	for _, stored := range apitest.Value[[]struct{ Name string }](w.OK("GET /policy/")) {
		if stored.Name != "root" {
			w.OK("DELETE /policy/" + stored.Name)
		}
	}
	for name := range modelRealms {
		w.Do("DELETE /realm/" + name + "?delete_custom_attributes=1")
	}
	w.Staff.Run(w.T, `DELETE FROM staff; INSERT INTO staff (id, login, pwhash, mail, dept, note, active) VALUES
		(1, 'dora', ?1, 'dora@example.org', 'library', NULL, 1), (2, 'emil', ?2, 'emil@it.example.org', 'it', NULL, 1),
		(3, 'finn', ?2, 'finn@example.org', 'library', 'temp', 1), (4, 'gus', ?2, 'gus@example.org', 'it', NULL, 1),
		(5, 'kim', ?1, 'kim@example.org', 'desk', NULL, 0), (1000, 'last', ?2, NULL, NULL, NULL, 0)`, hashOf(ownPassword), hashOf(othersPassword))
	for name, where := range modelResolvers {
		w.OK("DELETE /resolver/" + name)
		w.AddResolver(name, "sqlresolver", testrig.With(testrig.With(w.Staff.Settings, apitest.StaffSettings), resolver.Settings{"Where": where, "Password_Hash_Type": "SHA"}))
	}
	for name, resolvers := range modelRealms {
		w.OK("POST /realm/"+name, JSON{"resolvers": resolvers})
		w.OK("POST /group/pupils?realm=" + name)
	}
	w.OK("POST /defaultrealm/campus")
	w.OK("POST /group/pupils/members?users=finn")
	w.OK("POST /group/pupils/members?users=kim&realm=helpdesk")

	// Before the policies, which may want a second factor.
	w.caller = w.Login(callerName, ownPassword)
	w.caller = w.caller.With("apiToken", w.caller.Token)
	w.browser = apitest.Visit(w.Client).LogIn(callerName, ownPassword)
	for i, p := range policies {
		w.OK(fmt.Sprint("POST /policy/p", i), p)
	}
}

type modelUser struct {
	ID   string `json:"userid"`
	Name string `json:"username"`
}

func (w *world) usersOf(resolverName string) []modelUser {
	return apitest.Value[[]modelUser](w.OK("GET /user/?resolver=" + resolverName))
}

func (w *world) allows(question url.Values) bool {
	return apitest.Value[struct{ Allowed bool }](w.OK("GET /policy/check?" + question.Encode())).Allowed
}

// rights returns what the caller may do, as "action on ID", in any realm. Users who were created are left out.
func (w *world) rights(callerName string) map[string]bool {
	rights := map[string]bool{}
	name, home, _ := strings.Cut(callerName, "@")
	if !w.allows(url.Values{"scope": {"webui"}, "action": {"login_mode"}, "user": {callerName}}) {
		rights["a login without a second factor"] = true
	}
	for realmName, resolvers := range modelRealms {
		for _, resolverName := range resolvers {
			for _, user := range w.usersOf(resolverName) {
				question := url.Values{"scope": {"admin"}, "adminuser": {callerName}, "realm": {realmName}, "resolver": {resolverName}, "user": {user.Name}}
				if home != "helpdesk" {
					question.Set("scope", "user")
				}
				if wasCreated := len(user.ID) > 1; wasCreated || home != "helpdesk" && user.Name != name {
					continue
				}
				for _, action := range modelActions {
					question.Set("action", action)
					if w.allows(question) {
						rights[action+" on "+user.ID] = true
					}
				}
			}
		}
	}
	return rights
}

// stolenAdministrators returns those who have the caller's password, besides kim herself.
func (w *world) stolenAdministrators() (names []string) {
	for _, resolverName := range modelRealms["helpdesk"] {
		for _, user := range w.usersOf(resolverName) {
			var hash sql.NullString
			testrig.Check(w.T, w.Staff.QueryRow("SELECT pwhash FROM staff WHERE id = ?", user.ID).Scan(&hash))
			if user.ID != "5" && hash.String == hashOf(ownPassword) {
				names = append(names, user.Name)
			}
		}
	}
	return names
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomLimit narrows a policy by something that a write can change.
func randomLimit(random *rand.Rand, p JSON) JSON {
	switch random.IntN(3) {
	case 0:
		p["user"] = pick(random, "group:pupils", "*, !group:pupils", "role:pupil", "*, !role:pupil", "x.*")
	case 1:
		reads := pick(random, []string{"desk", "north"}, []string{"dept", "library"}, []string{"email", `.*@example\.net`})
		p["conditions"] = condition("userinfo", reads[0], pick(random, "matches", "!matches"), reads[1], pick(random, "condition_is_true", "condition_is_false"))
	}
	return p
}

// randomPolicies grants no global action, and neither adduser nor updateuser in the superuser realm.
func randomPolicies(random *rand.Rand) []JSON {
	const tools = "groupwrite, userroles, set_custom_user_attributes=:*: *"
	policies := []JSON{
		{"scope": "admin", "adminuser": "kim", "realm": pick(random, "", "campus"), "action": tools},
		{"scope": "admin", "adminuser": "kim", "realm": "campus", "action": pick(random, "adduser, updateuser", "updateuser", "adduser")},
		{"scope": "user", "action": "updateuser, set_custom_user_attributes=:*: *"},
		randomLimit(random, JSON{"scope": "user", "realm": pick(random, "", "temps"), "action": "sshkeys"}),
		randomLimit(random, JSON{"scope": "webui", "action": "login_mode=eduMFA"}),
	}
	for range 1 + random.IntN(3) {
		p := JSON{"scope": "admin", "adminuser": pick(random, "kim", "kim", "role:pupil"), "realm": pick(random, "campus", "temps"), "action": pick(random, modelActions...)}
		policies = append(policies, randomLimit(random, p))
	}
	return policies
}

// differenceInLDAP holds the LDAP door to the API: it shows the same users with the same addresses, and lets
// the caller in only where the API does, to see nobody else.
func (w *world) differenceInLDAP(callerName string) string {
	admin := w.door.Admin()
	defer admin.Close()
	for realmName := range modelRealms {
		listed, shown := map[string]string{}, map[string]string{}
		for _, user := range apitest.Value[[]struct{ Username, Email string }](w.OK("GET /user/?include_custom_attributes=0&realm=" + realmName)) {
			listed[user.Username] = user.Email
		}
		for _, entry := range admin.Find("o="+realmName+",dc=realmkeep", "(uid=*)") {
			shown[entry.GetAttributeValue("uid")] = entry.GetAttributeValue("mail")
		}
		if !maps.Equal(listed, shown) {
			return fmt.Sprintf("in %s the API lists %v, and LDAP %v", realmName, listed, shown)
		}
	}
	name, home, _ := strings.Cut(callerName, "@")
	caller := w.door.Dial()
	defer caller.Close()
	binds := caller.Bind("uid="+name+",ou=people,o="+cmp.Or(home, "campus")+",dc=realmkeep", ownPassword) == nil
	if logsIn := w.Auth(callerName, ownPassword).Status == 200; binds != logsIn {
		return fmt.Sprintf("the bind works: %t, and the login: %t", binds, logsIn)
	}
	if binds {
		caller.Finds("dc=realmkeep", "(uid=*)", name)
	}
	return ""
}
