package server_test

import (
	"net/url"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestOneSearchFindsACallerInEveryKindOfStore(t *testing.T) {
	s := apitest.Start(t, server.Config{}).Campus()
	s.AddRealm("people", "directory", "ldapresolver", testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(nil))
	line := "zoe:x:1:1:Zoë Müller-Lind,,0171/5550123,+49 (0)30 555-0199,z.lind@example.net:/:/bin/sh\n"
	s.AddRealm("file", "file", "passwdresolver", resolver.Settings{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", line)})
	for _, name := range []string{"staff", "local", "directory"} {
		s.OK("POST /user/", apitest.JSON{
			"resolver": name, "user": "zoe", "givenname": "Zoë", "surname": "Müller-Lind", "email": "z.lind@example.net",
			"mobile": "0171/5550123", "phone": "+49 (0)30 555-0199",
		})
	}
	for _, typed := range []string{"ZOE", "müller zoë", "Mu\u0308ller, Zo", "z.lind@ex", "030 5550199", "+4930555 01 99", "+49 171 555 0123", "lind 0199"} {
		s.OK("GET /user/?q=" + url.QueryEscape(typed)).Lists("zoe zoe zoe zoe")
	}
	for _, typed := range []string{"zoë nobody", "030 5550198", "z%", "z_e", "zoe)(uid=*", "zoe' OR '1'='1", `zoe\`} {
		s.OK("GET /user/?q=" + url.QueryEscape(typed)).Lists("")
	}
	s.Do("GET /user/?q=a+b+c+d+e+f+g+h+i").Want(400, 905)
	first := s.OK("GET /user/?realm=people&q=example+o&limit=2").Lists("hana ivo")
	s.OK("GET /user/?realm=people&q=example+o&limit=9&cursor=" + url.QueryEscape(first.Next())).Lists("jürgen sam zoe")
	s.Login("dora").OK("GET /user/?q=zoe").Lists("")

	s.CloseAdminScope()
	s.Policy("desk", "admin", "userlist", "adminuser", "kim", "realm", "guests")
	s.Login("kim@helpdesk", "kim-Secret-2026").OK("GET /user/?q=zoe").Lists("zoe")
}
