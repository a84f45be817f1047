package server_test

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestSearchOptions(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.OK("POST /user/", JSON{"resolver": "local", "user": "sam"})
	s.OK("POST /user/attribute", JSON{"user": "emil", "key": "tags", "value": []string{"Red", "blue"}})
	s.OK("POST /user/attribute", JSON{"user": "anna", "key": "tags", "value": "reddish"})
	s.OK("GET /user/?user=sam&realm=campus,guests&email=**&shoe=").Lists("sam sam sam").Says(`"realm":"guests"`)
	s.OK("GET /user/?user=sam@guests").Lists("sam")
	s.OK("GET /user/?user=sam&realm=campus&surname=flat").Lists("sam").Says(`"resolver":"flat"`)
	s.OK("GET /user/?realm=campus&attribute.tags=red").Lists("emil")
	s.OK("GET /user/?attribute.tags=red*&givenname=a*").Lists("anna")
	s.OK("GET /user/?realm=campus&user=emil&include_custom_attributes=0").Lacks("tags")
	s.OK("GET /user/?realm=campus&user=emil&attributes=tags,dept").
		Is(`[{"username": "emil", "userid": "2", "resolver": "staff", "editable": true, "realm": "campus", "dept": "it", "tags": ["Red", "blue"]}]`)
	s.OK("GET /user/?realm=guests&resolver=flat").Lists("")
	s.Do("GET /user/?resolver=flat&userid=>x").Want(400, 905)

	s.AddResolver("staff", "sqlresolver", resolver.Settings{"Limit": "2"})
	s.OK("GET /user/?resolver=staff").Lists("dora emil").Says(`"truncated":["staff"]`)
	s.OK("GET /user/?resolver=staff&dept=it").Lists("emil e_il").Lacks("truncated")
}

func TestAnAdministratorsListHoldsOnlyTheirRows(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	kim := s.Login("kim@helpdesk")
	s.Policy("desk", "admin", "userlist, updateuser", "adminuser", "kim", "realm", "campus", "user", "*, !sam, !e_il")
	kim.OK("GET /user/?realm=campus").Lists("dora emil fay@example.org daemon anna bo carla.m")
	kim.OK("GET /user/?user=SAM").Lists("")
	kim.Do("PUT /user/", JSON{"resolver": "staff", "user": "SAM", "surname": "X"}).Want(403, 303)
	kim.Do("PUT /user/", JSON{"resolver": "staff", "userid": "4", "user": "other"}).Want(403, 303)
	kim.Do("PUT /user/", JSON{"resolver": "local", "user": "nobody"}).Want(403, 303)
	kim.Do("PUT /user/", JSON{"resolver": "staff", "user": "nobody"}).Want(404, 904)

	s.Policy("desk", "admin", "userlist, updateuser", "user", "e.*", "conditions", condition("userinfo", "dept", "equals", "it"))
	s.AddResolver("staff", "sqlresolver", resolver.Settings{"Limit": "2"})
	kim.OK("GET /user/").Lists("emil e_il")
	kim.Do("PUT /user/", JSON{"resolver": "staff", "userid": "2", "user": "boss"}).Want(403, 303)
	kim.Do("GET /user/attribute?user=enobody").Want(403, 303)
}

func TestWritingToAdministratorsNeedsTheirRealm(t *testing.T) {
	s := campus(t)
	s.OK("POST /realm/helpdesk", JSON{"resolvers": "desk, staff"})
	s.CloseAdminScope()
	s.Policy("desk", "admin", "*", "adminuser", "kim", "realm", "campus")
	kim := s.Login("kim@helpdesk")
	for _, call := range []string{"PUT /user/?realm=campus&resolver=staff&user=dora&password=taken+over", "POST /user/?resolver=staff&user=new", "DELETE /user/staff/dora"} {
		kim.Do(call).Want(403, 303)
	}
	s.Policy("desk", "admin", "*", "realm", "campus, helpdesk")
	kim.OK("DELETE /user/staff/dora")
}

func TestWhatUsersMayChange(t *testing.T) {
	s := campus(t)
	dora := s.Login("dora")
	dora.OK("PUT /user/", JSON{"user": "boss", "username": "boss", "userid": "1", "email": "new@example.org", "dept": "registry"})
	dora.OK("GET /user/").Lists("dora").Says("new@example.org")

	s.Policy("all", "user", "*, set_custom_user_attributes=:*: *, delete_custom_user_attributes=*")
	s.Policy("vip", "user", "auditlog", "conditions", append(condition("userinfo", "email", "equals", "x"), condition("userinfo", "vip", "equals", "1", "condition_is_false")...))
	dora.Do("PUT /user/", JSON{"email": "x"}).Want(403, 303)
	dora.Do("POST /user/attribute", JSON{"key": "vip", "value": "1"}).Want(403, 303)
	dora.Do("DELETE /user/attribute/vip/dora/campus").Want(403, 303)
	dora.OK("POST /user/attribute", JSON{"key": "other", "value": "1"})

	s.Policy("named", "user", "updateuser_fields=email dept, set_custom_user_attributes=:vip: 1")
	dora.OK("PUT /user/", JSON{"email": "x", "dept": "it"})
	dora.OK("POST /user/attribute", JSON{"key": "vip", "value": "1"})
	dora.Do("PUT /user/", JSON{"surname": "X"}).Want(403, 303)
	dora.Do("PUT /user/", JSON{"password": newPassword}).Want(403, 303)
}

func TestACustomAttributeNeitherForgesNorOverwritesAField(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.Policy("phones", "user", "userlist", "conditions", condition("userinfo", "phone", "equals", "1", "condition_is_false"))
	s.OK("POST /user/attribute", JSON{"user": "emil", "key": "phone", "value": "1"})
	s.Login("emil").Do("GET /user/").Want(403, 303)

	record := apitest.Value[[]JSON](s.OK("GET /user/?realm=campus&user=emil"))[0]
	record["user"], record["surname"] = "emil", "Changed"
	s.OK("PUT /user/", record)
	s.OK("GET /user/?resolver=staff&user=emil").Says("Changed").Lacks("phone")
}

func TestARefusedPasswordChangesNoField(t *testing.T) {
	s := campus(t)
	s.Do("PUT /user/", JSON{"resolver": "staff", "userid": "2", "user": "renamed", "phone": "1", "password": strings.Repeat("long", 20)}).Want(400, 905).Says("too_long")
	s.Login("emil").Do("PUT /user/", JSON{"phone": "1", "password": newPassword, "old_password": "wrong"}).Want(403, 4031)
	s.OK("GET /user/?resolver=staff&userid=2").Lists("emil").Lacks("phone")
}

func TestOnlyOneOfManyGetsAName(t *testing.T) {
	s := campus(t)
	var created atomic.Int32
	var running sync.WaitGroup
	for _, name := range []string{"twin", "Twin", "TWIN", "tWin", "twIn", "twiN"} {
		running.Go(func() {
			if s.Do("POST /user/", JSON{"resolver": "staff", "user": name}).Status == 200 {
				created.Add(1)
			}
		})
	}
	if running.Wait(); created.Load() != 1 {
		t.Errorf("%d users were created", created.Load())
	}
	s.Do("PUT /user/", JSON{"resolver": "staff", "userid": "1", "user": "EMIL"}).Want(409, 904)
	s.OK("PUT /user/", JSON{"resolver": "staff", "userid": "1", "user": "DORA"})
}

func TestAttributeLimits(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	set := func(key, value string) apitest.Reply {
		return s.Do("POST /user/attribute", JSON{"user": "dora", "key": key, "value": value})
	}
	set(strings.Repeat("ä", 256), "").Want(400, 905)
	set("a", strings.Repeat("x", 64<<10+1)).Want(400, 905)
	set(strings.Repeat("ä", 255), strings.Repeat("x", 64<<10)).Want(200, 0)
	for i := range 999 {
		set(fmt.Sprint(i), "").Want(200, 0)
	}
	set("one more", "").Want(400, 905)
	set("7", "replaced").Want(200, 0)
	s.Do("DELETE /realm/campus").Want(400, 908)
	s.OK("DELETE /realm/campus?delete_custom_attributes=1")
	s.OK("POST /realm/campus", JSON{"resolvers": "staff"})
	s.OK("GET /user/attribute?user=dora@campus").Is("{}")
}

func TestAttributesFollowARenameThatChangesTheID(t *testing.T) {
	s := campus(t)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddRealm("school", "dir", "ldapresolver", directory.Settings(resolver.Settings{"UIDTYPE": "DN", "CACHE_TIMEOUT": "120"}))
	s.CloseAdminScope()
	hana := s.Login("hana@school")
	s.OK("POST /user/attribute", JSON{"user": "hana@school", "key": "city", "value": "Brno"})
	s.OK("PUT /user/", JSON{"resolver": "dir", "userid": "uid=hana," + testrig.People, "user": "hanna"})
	s.OK("GET /user/?realm=school&user=hanna").Says("Brno", "uid=hanna,")
	s.OK("POST /user/", JSON{"resolver": "dir", "user": "hana"})
	s.OK("GET /user/attribute?user=hana@school").Is("{}")
	hana.Do("GET /user/").Want(401, 4305)
}

func TestADisabledUser(t *testing.T) {
	s := campus(t)
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{
		Global: "attributetype ( 2.16.840.1.113730.3.1.610 NAME 'nsAccountLock' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )",
	})
	s.AddRealm("school", "dir", "ldapresolver", directory.Settings(resolver.Settings{"CACHE_TIMEOUT": "120"}))
	hana := s.Login("hana@school")
	hana.OK("GET /user/").Says(`"state":"active"`)
	testrig.Replace(t, directory.Root(t), "uid=hana,"+testrig.People, "objectClass", "inetOrgPerson", "extensibleObject")
	testrig.Replace(t, directory.Root(t), "uid=hana,"+testrig.People, "nsAccountLock", "TRUE")
	hana.Do("PUT /user/", JSON{"phone": "1"}).Want(401, 4305)
	s.Auth("hana@school", "hana-Secret-2026").Want(401, 4031)
	s.OK("GET /user/?realm=school&user=han*").Says(`"state":"disabled"`)
}

func TestTheCache(t *testing.T) {
	s := campus(t)
	s.AddResolver("staff", "sqlresolver", resolver.Settings{"CACHE_TIMEOUT": "600"})
	lookup := func() apitest.Reply { return s.OK("GET /user/?resolver=staff&user=dora") }
	for i, flush := range []func(){
		func() { s.OK("DELETE /system/user-cache") },
		func() { s.OK("PUT /user/", JSON{"resolver": "staff", "user": "dora", "phone": "1"}) },
		func() { s.AddResolver("staff", "sqlresolver", resolver.Settings{"Limit": "7"}) },
	} {
		lookup()
		changed := fmt.Sprint("changed ", i)
		s.Staff.Run(t, `UPDATE staff SET note = ?`, changed)
		lookup().Lacks(changed)
		flush()
		lookup().Says(changed)
	}
	s.Staff.Run(t, `UPDATE staff SET login = 'left' WHERE id = 1`)
	s.Auth("dora", "dora-Secret-2026").Want(401, 4031)
}

func TestARecordIsJSONWhateverItHolds(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	want := JSON{"quote\"d\\": "<a> & \"b\" \\ \t\n\x01\x7f \u2028 é 😀", "email": []any{"", "\"", "é"}, "none": []any{}}
	for key, value := range want {
		s.OK("POST /user/attribute", JSON{"user": "dora", "key": key, "value": value})
	}
	reply := s.OK("GET /user/?realm=campus&user=dora").Lacks("<a>")
	for key, value := range want {
		if got := apitest.Value[[]JSON](reply)[0][key]; !reflect.DeepEqual(got, value) {
			t.Errorf("%s reads %q", key, got)
		}
	}
	if strings.Count(reply.Body, `"email":`) != 1 {
		t.Errorf("a field stands beside the attribute that covers it: %s", reply.Body)
	}
}
