package server_test

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

// onBothDatabases runs a test on SQLite and on PostgreSQL.
func onBothDatabases(t *testing.T, test func(*testing.T, server.Config)) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { test(t, server.Config{}) })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, clusterOn(testrig.StartPostgres(t).URL)) })
}

func idsFrom(column string) JSON {
	return JSON{"type": "sqlresolver", "Map": "{username: login, password: pwhash, userid: " + column + "}"}
}

func TestWhatIsKeptFollowsAUserToTheirNewID(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, config server.Config) {
		s := campus(t, config)
		s.CloseAdminScope()
		s.OK("POST /resolver/staff", idsFrom("login")) // Nothing is kept yet.
		s.OK("POST /resolver/staff", idsFrom("id"))

		s.OK("POST /group/choir")
		s.OK("POST /group/choir/members?users=dora")
		for _, name := range []string{"dora", "emil", "sam"} {
			s.OK("POST /user/attribute", JSON{"user": name, "key": "owner", "value": name})
		}
		script := apiToken(s.Login("dora"))
		// Under the new ids dora and emil trade places, sam has none, and e_il has sam's.
		s.Staff.Run(t, `UPDATE staff SET dept = CASE login WHEN 'dora' THEN '2' WHEN 'emil' THEN '1' WHEN 'e_il' THEN '4' END`)

		s.Do("POST /resolver/staff", idsFrom("dept")).Want(400, 302).Says("rekey=1")
		s.Do("POST /resolver/staff?rekey=1&keep_ids=1", idsFrom("dept")).Want(400, 905)
		s.Do("POST /resolver/staff?rekey=1", idsFrom("missing")).Want(503, 903).Says("nothing was changed")
		s.OK("GET /user/?username=dora").Says(`"userid":"1"`)

		s.OK("POST /resolver/staff?rekey=1", idsFrom("dept")).Says(`"rekeyed":2`, `"not_found":[{"userid":"4","username":"sam"}]`)
		s.OK("GET /user/?realm=campus&username=dora").Says(`"userid":"2"`, `"owner":"dora"`)
		s.OK("GET /user/attribute?user=emil").Is(`{"owner": "emil"}`)
		s.OK("GET /user/attribute?user=e_il").Is(`{}`)
		s.OK("GET /group/choir").Says("dora").Lacks("emil")
		script.OK("GET /user/").Lists("dora")

		s.OK("POST /resolver/staff?rekey=1", idsFrom("id")).Says(`"rekeyed":3`)
		s.OK("GET /user/attribute?user=sam").Is(`{"owner": "sam"}`)
	})
}

func TestFromDNsToEntryUUID(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	slapd := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddRealm("school", "directory", "ldapresolver", slapd.Settings(resolver.Settings{"UIDTYPE": "DN"}))
	name := s.OK("GET /user/?realm=school").Names()[0]
	s.OK("POST /user/attribute", JSON{"user": name, "realm": "school", "key": "room", "value": "12"})

	s.Do("POST /resolver/directory?type=ldapresolver&UIDTYPE=entryUUID").Want(400, 302)
	s.Do("POST /resolver/directory?type=ldapresolver&UIDTYPE=entryUID&rekey=1").Want(400, 302).Says("none of the users")
	s.OK("POST /resolver/directory?type=ldapresolver&UIDTYPE=dn&TIMEOUT=9")
	s.OK("POST /resolver/directory?type=ldapresolver&UIDTYPE=entryUUID&rekey=1").Says(`"rekeyed":1`)
	s.OK("GET /user/?realm=school&username=" + name).Says(`"room":"12"`).Lacks(`"userid":"uid=`)
}
