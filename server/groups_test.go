package server_test

import (
	"crypto/ed25519"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/server"
)

func newKey() string {
	public, _, _ := ed25519.GenerateKey(nil)
	key, _ := ssh.NewPublicKey(public)
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key)))
}

func TestGroups(t *testing.T) {
	s := campus(t)
	s.OK("POST /group/Choir")
	s.OK("POST /group/secret")
	s.Do("POST /group/choir/members", JSON{"users": "dora, nobody"}).Want(404, 904).Says("nobody")
	s.Do("POST /group/choir/members", JSON{"users": "dora, kim@helpdesk"}).Want(400, 905)
	s.OK("GET /group/choir").Says(`"members":[]`)
	s.OK("POST /group/choir/members", JSON{"users": "dora, ANNA, emil"})
	s.OK("GET /group/choir?limit=2&cursor="+s.OK("GET /group/choir?limit=2").Says("dora", "emil").Next()).Says("anna", `"next":null`).Lacks("dora")
	s.Do("POST /group/choir", JSON{"rename": "SECRET"}).Want(409, 904)

	anna := s.Login("anna")
	anna.OK("GET /group/?user=dora").Says("Choir").Lacks("secret")
	anna.OK("GET /group/choir").Says("anna").Lacks("dora")
	anna.OK("GET /group/secret").Is("{}")

	s.OK("POST /user/sshkey", JSON{"user": "dora", "key": newKey()})
	s.OK("DELETE /user/staff/dora")
	s.Staff.Run(t, `INSERT INTO staff (id, login) VALUES (1, 'dora')`)
	s.OK("GET /group/?user=dora").Is("[]")
	s.OK("GET /user/sshkey?user=dora").Is("[]")
}

func TestGroupsAndRolesInPolicies(t *testing.T) {
	s := campus(t, server.Config{PolicyFile: testrig.WriteFile(t, t.TempDir(), "rules", "g, group:interns, role:watched\np, user, role:watched, *, sshkeys, *, *, deny\n")})
	s.CloseAdminScope()
	s.Policy("members", "user", "*", "user", "group:Choir, role:soloist, !group:banned")
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "group:choir", "password": newPassword})
	s.Login("group:choir", newPassword).Do("GET /user/").Want(403, 303)
	anna, bo := s.Login("anna"), s.Login("bo")
	for _, name := range []string{"choir", "interns", "banned"} {
		s.OK("POST /group/" + name)
	}
	anna.Do("GET /user/").Want(403, 303)
	s.OK("POST /group/choir/members?users=anna")
	s.OK("PUT /user/roles?user=bo&roles=soloist")
	bo.OK("GET /user/sshkey")
	bo.Do("PUT /user/roles?roles=boss").Want(401, 4306)
	s.OK("POST /group/interns/members?users=anna")
	anna.OK("GET /user/")
	anna.Do("GET /user/sshkey").Want(403, 303)
	s.OK("POST /group/banned/members?users=anna")
	anna.Do("GET /user/").Want(403, 303)

	kim := s.Login("kim@helpdesk")
	s.Policy("desk", "admin", "groupwrite, userroles", "adminuser", "kim")
	s.Policy("seniors", "admin", "userlist", "adminuser", "group:seniors, role:boss", "user", "group:choir")
	kim.OK("POST /group/harmless?realm=helpdesk")
	for _, call := range []string{"POST /group/seniors?", "POST /group/harmless?rename=Seniors&", "PUT /user/roles?user=kim&roles=BOSS&"} {
		kim.Do(call+"realm=helpdesk").Want(403, 303).Says("policywrite")
	}
	kim.Do("DELETE /group/interns/members/anna").Want(403, 303)
	kim.Do("GET /user/").Want(403, 303)
	s.OK("PUT /user/roles?user=kim@helpdesk&roles=boss")
	kim.OK("GET /user/").Lists("anna")
	s.OK("GET /policy/explain?scope=admin&action=userlist&adminuser=kim@helpdesk&user=anna").Says("granted by seniors")
}

func TestKeysAndProfilesOfAReadOnlyStore(t *testing.T) {
	s := campus(t)
	anna, bo, key := s.Login("anna"), s.Login("bo"), newKey()
	anna.OK("POST /user/sshkey", JSON{"key": key + " laptop\r\n"}).Says(`"title":"laptop"`, "SHA256:")
	bo.Do("POST /user/sshkey", JSON{"key": key[:40] + "\r\n" + key[40:]}).Want(400, 905).Says("already has")
	bo.Do("DELETE /user/sshkey/1").Want(404, 601)
	anna.OK("DELETE /user/sshkey/1")

	anna.OK("GET /user/profile").Says(`"displayname":"Anna Größer"`)
	anna.OK("PUT /user/profile", JSON{"displayname": "Annie", "locale": "de"})
	anna.Do("PUT /user/profile", JSON{"displayname": "Lost", "email": "new@example.org"}).Want(400, 904)
	anna.Do("PUT /user/profile", JSON{"extern_uid": "boss"}).Want(403, 303)
	s.OK("GET /user/profile?user=anna").Says(`"displayname":"Annie"`, `"locale":"de"`)
}
