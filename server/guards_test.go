package server_test

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestNobodyButRootWidensTheirOwnRights(t *testing.T) {
	for name, c := range map[string]struct {
		limit          []any
		refused, other string
	}{
		"a group":           {[]any{"user", "group:pupils"}, "POST /group/pupils/members?users=dora", "POST /group/choir/members?users=dora"},
		"a group, renamed":  {[]any{"user", "group:seniors"}, "POST /group/choir?rename=Seniors", "POST /group/choir?rename=band"},
		"a group, excluded": {[]any{"user", "*, !group:pupils"}, "DELETE /group/pupils", "DELETE /group/choir"},
		"a role":            {[]any{"user", "role:pupil"}, "PUT /user/roles?user=dora&roles=Pupil", "PUT /user/roles?user=dora&roles=alto"},
		"a name":            {[]any{"user", "tmp.*"}, "PUT /user/?resolver=staff&userid=1&user=tmpdora", "PUT /user/?resolver=staff&userid=1&user=dorothea"},
		"an attribute": {
			[]any{"conditions", condition("userinfo", "desk", "equals", "north", "condition_is_false")},
			"POST /user/attribute?user=dora&key=desk&value=north", "POST /user/attribute?user=dora&key=floor&value=2",
		},
		"a field": {
			[]any{"conditions", condition("userinfo", "dept", "equals", "it")},
			"PUT /user/?resolver=staff&user=dora&dept=it", "PUT /user/?resolver=staff&user=dora&surname=X",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, kim := helpdeskOf(t, "updateuser, groupwrite, userroles, set_custom_user_attributes=:*: *")
			s.OK("POST /group/pupils")
			s.OK("POST /group/choir")
			for _, active := range []bool{true, false} {
				s.Policy("limited", "admin", "deleteuser", append([]any{"adminuser", "kim", "active", active}, c.limit...)...)
				kim.Do(c.refused).Want(403, 303).Says("limited", "policywrite")
			}
			kim.OK(c.other)
		})
	}
}

func TestAGuardHoldsOnlyWhereItsPolicyDoes(t *testing.T) {
	s, kim := helpdeskOf(t, "*, set_custom_user_attributes=:desk: * :floor: *")
	onDesk := condition("userinfo", "desk", "equals", "north", "condition_is_false")
	s.Policy("lee", "admin", "deleteuser", "adminuser", "lee", "conditions", onDesk)
	s.Policy("guests", "admin", "deleteuser", "adminuser", "kim", "realm", "guests", "conditions", onDesk)
	kim.OK("POST /user/attribute?user=dora&key=desk&value=north")

	s.Policy("guests", "admin", "deleteuser", "realm", "campus")
	kim.OK("GET /user/editable_attributes/?user=dora").Is(`{"delete": [], "set": {"floor": ["*"]}}`)
	kim.With("apiToken", kim.Token).Do("POST /api/v0/users?username=new&attributes=desk=north").Want(201, 0) // A create is judged by its result.
	s.Policy("root2", "admin", "policywrite", "adminuser", "kim")
	kim.OK("POST /user/attribute?user=dora&key=desk&value=south")
}

func TestAChangeIsJudgedByItsResultToo(t *testing.T) {
	s, kim := helpdeskOf(t, "adduser, userroles, set_custom_user_attributes=:desk: *", "conditions", condition("userinfo", "desk", "equals", "north", "condition_is_false"))
	provisioning := kim.With("apiToken", kim.Token)
	provisioning.Do("POST /api/v0/users?username=new&attributes=desk=south").Want(403, 0)
	provisioning.Do("POST /api/v0/users?username=new&attributes=desk=north").Want(201, 0)
	s.Policy("root2", "admin", "policywrite", "adminuser", "kim")
	kim.Do("POST /user/attribute?user=new&key=desk&value=south").Want(403, 303)
}

func TestAnEditMovesNobodyToWhereTheCallerHasMoreRights(t *testing.T) {
	s, kim := helpdeskOf(t, "updateuser")
	s.AddRealm("temps", "temp", "sqlresolver", testrig.With(testrig.With(s.Staff.Settings, apitest.StaffSettings), resolver.Settings{"Where": "dept == temp"}))
	s.Policy("temps", "admin", "deleteuser", "adminuser", "kim", "realm", "temps")
	kim.Do("PUT /user/?resolver=staff&user=dora&dept=temp").Want(403, 303).Says("deleteuser")
	s.Policy("kim", "admin", "updateuser, deleteuser")
	kim.OK("PUT /user/?resolver=staff&user=dora&dept=temp")
}

func TestNobodyButRootEasesTheirOwnLogin(t *testing.T) {
	s, kim := helpdeskOf(t, "updateuser, groupwrite, userroles, set_custom_user_attributes=:*: *", "realm", "campus, helpdesk")
	s.OK("POST /group/mfa?realm=helpdesk")
	s.OK("POST /group/mfa/members?realm=helpdesk&users=kim")
	s.OK("POST /group/mfa?realm=campus")
	s.Policy("mfa", "webui", "login_mode=eduMFA", "user", "group:mfa, !role:exempt", "conditions", condition("userinfo", "away", "!equals", "yes", "condition_is_true"))
	s.Policy("named", "webui", "login_mode=eduMFA", "user", "kim")
	s.Policy("boss", "admin", "*", "adminuser", "boss")
	id := apitest.Value[[]struct{ UserID string }](s.OK("GET /user/?resolver=desk"))[0].UserID
	for _, call := range []string{
		"DELETE /group/mfa/members/kim?realm=helpdesk", "DELETE /group/mfa?realm=helpdesk", "POST /group/mfa?realm=helpdesk&rename=other",
		"PUT /user/roles?user=kim@helpdesk&roles=exempt", "POST /user/attribute?user=kim@helpdesk&key=away&value=yes",
		"PUT /user/?resolver=desk&user=kimberly&userid=" + id,
	} {
		kim.Do(call).Want(403, 303).Says("policywrite")
	}
	kim.OK("POST /group/mfa/members?realm=campus&users=dora") // That is another realm's group.

	s.OK("DELETE /policy/named")
	kim.Do("PUT /user/?resolver=desk&user=boss&userid="+id).Want(403, 303).Says("name decides")
	s.Policy("tidy", "admin", "policydelete", "adminuser", "kim")
	kim.Do("DELETE /policy/mfa").Want(403, 303)
}

func TestAConditionGrantsNothingGlobal(t *testing.T) {
	s, kim := helpdeskOf(t, "*", "realm", "", "conditions", condition("userinfo", "vip", "!equals", "yes", "condition_is_true"))
	kim.OK("GET /user/?user=dora")
	for _, call := range []string{"POST /policy/mine?scope=admin&action=*", "GET /policy/", "POST /resolver/x?type=localresolver", "DELETE /realm/guests"} {
		kim.Do(call).Want(403, 303)
	}
	s.Auth("kim@helpdesk", "kim-Secret-2026").Lacks("policywrite")
}

func TestOnlyRootOpensAScope(t *testing.T) {
	s, kim := helpdeskOf(t, "policydelete", "realm", "")
	s.Policy("users", "user", "userlist")
	kim.Do("DELETE /policy/users?force=1").Want(403, 303)
	s.OK("DELETE /policy/users")
	kim.OK("DELETE /policy/root")
	kim.Do("DELETE /policy/kim?force=1").Want(403, 303)
}

func TestOnlyRootDeletesARestriction(t *testing.T) {
	s, kim := helpdeskOf(t, "policydelete", "realm", "")
	s.Policy("long", "admin", "password_min_length=30", "adminuser", "kim")
	kim.Do("DELETE /policy/long").Want(403, 303).Says("restricts you")
	s.Policy("guests", "webui", "login_mode=eduMFA", "realm", "guests")
	kim.Do("DELETE /policy/guests").Want(403, 303).Says("last policy")
	s.Policy("idle", "webui", "logout_time=60")
	kim.OK("DELETE /policy/guests")
	kim.OK("DELETE /policy/idle")
}

func TestAUsersAttributeDoesNotPoseAsAField(t *testing.T) {
	s := campus(t)
	s.Policy("any", "user", "userlist, updateuser, set_custom_user_attributes=:*: * :phone: *, delete_custom_user_attributes=*")
	s.Policy("later", "user", "sshkeys", "active", false, "conditions", append(condition("userinfo", "level", "equals", "2"), condition("userinfo", "mobile", "equals", "2")...))
	anna := s.Login("anna")
	for _, key := range []string{"email", "Email", "dept", "level"} { // Only the realm's other store has dept.
		anna.Do("POST /user/attribute?value=x&key="+key).Want(403, 303).Says("names this key")
		anna.Do("DELETE /user/attribute/"+key+"/anna/campus").Want(403, 303)
	}
	anna.OK("POST /user/attribute?value=x&key=phone")
	anna.OK("POST /user/attribute?value=x&key=city")
	s.Login("dora").Do("PUT /user/?mobile=2").Want(403, 303)
}

func TestWhatAPolicyHidesIsHiddenAtEveryDoor(t *testing.T) {
	s, kim := helpdeskOf(t, "grouplist")
	s.OK("POST /group/choir")
	s.OK("POST /group/choir/members?users=dora,emil")
	s.OK("PUT /user/profile?user=dora&displayname=Hidden Name")
	s.OK("PUT /user/profile?user=emil&locale=de")
	s.OK("PUT /user/roles?user=dora&roles=vip")
	s.OK("POST /user/attribute?user=dora&key=vip&value=yes")
	for _, limit := range [][]any{
		{"user", "*, !role:vip"},
		{"user", "", "conditions", condition("userinfo", "vip", "!equals", "yes", "condition_is_true")},
		{"user", "", "conditions", condition("userinfo", "dept", "equals", "it")},
	} {
		s.Policy("some", "admin", "userlist, auditlog, auditlog_download", append([]any{"adminuser", "kim"}, limit...)...)
		for _, call := range []string{"GET" + graph + "/groups/choir/members", "GET" + graph + "/groups?$expand=members"} {
			kim.OK(call).Says("emil@example.org", `"dora"`).Lacks("dora@example.org", "Hidden Name", "Ødegård")
		}
		for _, call := range []string{"GET /user/?realm=campus", "GET /audit/?page_size=100", "GET /audit/log.csv"} {
			kim.OK(call).Says("emil").Lacks("dora")
		}
	}
	s.Policy("members", "user", "grouplist")
	s.Login("dora").OK("GET" + graph + "/groups/choir/members").Says(`"dora"`).Lacks("dora@example.org")
}
