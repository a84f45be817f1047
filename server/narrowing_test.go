package server_test

import (
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

func TestAnAttributeRuleGrantsWhatItDoesInEduMFA(t *testing.T) {
	s := campus(t)
	s.Policy("own", "user", "set_custom_user_attributes=:role: student :team:sales admin :cost centre: 7")
	anna := s.Login("anna")
	anna.Do("POST /user/attribute?key=role&value=admin").Want(403, 303)
	anna.OK("POST /user/attribute?key=team&value=admin")
	anna.OK("POST /user/attribute?key=cost centre&value=7")
	anna.Do("POST /user/attribute?key=cost&value=7").Want(403, 303)
}

func TestAPolicyLosesNoLimit(t *testing.T) {
	s := campus(t)
	for _, limit := range []string{"user_agents=curl", "realms=campus", "admin_user=kim", "Client=10.0.0.1"} {
		name, _, _ := strings.Cut(limit, "=")
		s.Do("POST /policy/p?scope=user&action=userlist&"+limit).Want(400, 905).Says(name)
	}
	anna := s.Login("anna")
	for limit, status := range map[string]int{
		"pinode=elsewhere": 403, "pinode=localnode": 200, "client=127.0.0.0/255.0.0.0": 200, "client=10.0.0.0/255.0.0.0": 403,
	} {
		s.OK("POST /policy/p?scope=user&action=userlist&" + limit)
		if got := anna.Do("GET /user/").Status; got != status {
			t.Errorf("with %s, want %d, got %d", limit, status, got)
		}
		s.OK("DELETE /policy/p")
	}
	s.Do("POST /policy/p?scope=user&action=userlist&client=10.0.0.0/255.0.255.0").Want(400, 302)
}

func TestComparatorsForTextsAndDates(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.OK("POST /user/attribute", JSON{"user": "anna", "key": "seen", "value": time.Now().Add(-72 * time.Hour).Format(time.RFC3339)})
	s.OK("POST /user/attribute", JSON{"user": "anna", "key": "team", "value": "North Desk"})
	anna := s.Login("anna")
	for _, c := range []struct {
		key, comparator, value string
		holds                  bool
	}{
		{"team", "string_contains", "TH de", true}, {"team", "string_contains", "south", false},
		{"seen", "date_before", "2999-01-01", true}, {"seen", "date_before", "2001-01-01T00:00Z", false},
		{"seen", "date_after", "2001-01-01 12:00:00+02:00", true}, {"seen", "date_after", "2999-01-01", false},
		{"seen", "date_within_last", "7d", true}, {"seen", "date_within_last", "48h", false},
	} {
		for not, holds := range map[string]bool{"": c.holds, "!": !c.holds} {
			s.Policy("p", "user", "userlist", "conditions", condition("userinfo", c.key, not+c.comparator, c.value))
			if got := anna.Do("GET /user/").Status == 200; got != holds {
				t.Errorf("%s %s%s %s is %v", c.key, not, c.comparator, c.value, got)
			}
		}
	}
	s.Policy("p", "user", "userlist", "conditions", condition("userinfo", "team", "!date_before", "2026-01-01"))
	anna.Do("GET /user/").Want(403, 303).Says("not a date")
	s.Do("POST /policy/p", JSON{"scope": "user", "action": "userlist", "conditions": condition("userinfo", "seen", "date_after", "soon")}).Says("not a date")
}

func TestTheAuditLogIsNarrowedAsAsked(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, config server.Config) {
		s := campus(t, config)
		s.Login("emil")
		s.Login("anna")
		s.Login("dora")
		rows := func(c apitest.Client, query string) (users string) {
			for _, row := range apitest.Value[struct{ Auditdata []struct{ User string } }](c.OK("GET /audit/?" + query)).Auditdata {
				users += row.User + " "
			}
			return users
		}
		for query, want := range map[string]string{
			"timelimit=1h": "dora anna emil ", "timelimit=0s": "", "serial=TOTP1": "", "serial=**": "dora anna emil ",
			"sortby=user": "emil dora anna ", "sortby=user&sortorder=asc": "anna dora emil ",
		} {
			if got := rows(s.Client, "action=*/auth&realm=campus&"+query); got != want {
				t.Errorf("%s gives %q", query, got)
			}
		}
		for _, query := range []string{"timelimit=soon", "sortby=shoe", "username=dora", "time_limit=1d"} {
			s.Do("GET /audit/?"+query).Want(400, 905)
		}

		s.CloseAdminScope()
		s.Policy("desk", "admin", "auditlog, auditlog_download, hide_audit_columns=client info", "adminuser", "kim")
		kim := s.Login("kim@helpdesk")
		for _, path := range []string{"/audit/", "/audit/log.csv"} {
			kim.OK("GET "+path).Says("dora").Lacks("127.0.0.1", "client")
			kim.Do("GET "+path+"?client=127*").Want(403, 303)
		}
		s.Policy("young", "admin", "auditlog_age=0s", "adminuser", "kim")
		kim.OK("GET /audit/?timelimit=9d").Lacks("dora")
		kim.OK("GET /audit/log.csv").Lacks("dora")

		s.Policy("pages", "webui", "user_page_size=40, audit_page_size=25")
		s.Auth("dora", "dora-Secret-2026").Says(`"user_page_size":40`, `"audit_page_size":25`)
	})
}

func TestGitLabsFiltersAreBuiltOrRefused(t *testing.T) {
	s := campus(t, server.Config{Dialects: allDialects.Dialects, DialectRealm: "guests"})
	admin := s.As("").With("PRIVATE-TOKEN", apiToken(s.Client).Token)
	for _, name := range []string{"bea", "cem", "ali"} {
		admin.Do("POST /api/v4/users", JSON{"username": name, "name": name, "email": name + "@example.org", "password": newPassword}).Want(201, 0)
	}
	for query, want := range map[string]string{
		"admins=true": "", "external=true": "", "created_after=2099-01-01T00:00:00Z": "", "created_before=2001-01-01": "",
		"order_by=username": "cem bea ali ", "order_by=id&sort=asc": "bea cem ali ", "sort=asc&exclude_external=true&id_after=1": "cem ali ",
	} {
		got := ""
		for _, user := range decode[[]struct{ Username string }](admin.OK("GET /api/v4/users?" + query)) {
			got += user.Username + " "
		}
		if got != want {
			t.Errorf("%s gives %q", query, got)
		}
	}
	for _, query := range []string{"two_factor=enabled", "order_by=updated_at", "created_after=soon", "custom_attributes[a]=b"} {
		admin.Do("GET /api/v4/users?"+query).Want(400, 0).Says(query[:8])
	}
	admin.Do("PUT /api/v4/users/1", JSON{"external": true}).Want(400, 0).Says("external")
}

func TestGraphsOptionsAreBuiltOrRefused(t *testing.T) {
	s := campus(t, allDialects)
	s.OK("GET" + graph + "/users?$filter=mail eq 'EMIL@example.org'").Says("emil").Lacks("dora")
	s.OK("GET" + graph + "/users?Filter=onPremisesSamAccountName eq 'dora'").Says("dora").Lacks("emil")
	for _, option := range []string{"$count=true", "$skip=1", "$apply=x", "$expand=memberOf($top=1)"} {
		s.Do("GET"+graph+"/users?"+option).Want(501, 0)
	}

	s.OK("POST /group/choir")
	s.OK("POST /group/band")
	s.OK("POST /group/choir/members?users=dora")
	s.OK("GET" + graph + "/users/dora/memberOf").Says("choir").Lacks("band")

	dora := s.Login("dora")
	dora.OK("PATCH"+graph+"/me", JSON{"givenName": "Dorothea", "mail": nil})
	s.OK("GET /user/?username=dora").Says("Dorothea").Lacks("dora@example.org")
}

func TestAWholeNameIsNotTakenForItsFirstPart(t *testing.T) {
	s := campus(t)
	s.OK("POST /realm/example.org", JSON{"resolvers": "staff"})
	s.OK("POST /user/", JSON{"resolver": "staff", "user": "fay", "phone": "1"})
	s.OK("PUT /user/", JSON{"resolver": "staff", "user": "fay@example.org", "phone": "2"})
	s.OK("GET /user/?resolver=staff&phone=2").Lists("fay@example.org")
	s.OK("GET /user/?resolver=staff&phone=1").Lists("fay")
}
