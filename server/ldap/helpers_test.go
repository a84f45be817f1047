package ldap_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

type JSON = apitest.JSON

const (
	base   = "dc=realmkeep"
	campus = "o=campus," + base
	people = "ou=people," + campus
	groups = "ou=groups," + campus
	choir  = "cn=Choir," + groups

	everybody = "anna bo carla.m daemon dora e_il emil fay@example.org sam"
)

var wantResult = apitest.WantResult

func dnOf(name string) string { return "uid=" + name + "," + people }

// start serves the sample realms, in which dora and anna are in the choir.
func start(t *testing.T, config ...server.Config) (*apitest.Service, apitest.Door) {
	t.Helper()
	t.Parallel()
	s := apitest.Start(t, append(config, server.Config{})[0]).Campus()
	s.OK("POST /group/Choir")
	s.OK("POST /group/Choir/members?users=dora,anna")
	return s, s.OpenDoor(nil)
}

// addCrowd adds the realm "crowd", a flat file with the users u1, u2 and so on.
func addCrowd(s *apitest.Service, count int) string {
	var file strings.Builder
	for i := 1; i <= count; i++ {
		fmt.Fprintf(&file, "u%d:x:%[1]d:1:Given Sur%[1]d,,,,u%[1]d@example.org:/:/bin/sh\n", i)
	}
	s.AddRealm("crowd", "crowd", "passwdresolver", resolver.Settings{"fileName": testrig.WriteFile(s.T, s.T.TempDir(), "passwd", file.String())})
	return "ou=people,o=crowd," + base
}

// withSecondFactor is the configuration for an MFA server that takes "pin123456", and answers "pin" with a challenge.
func withSecondFactor(t *testing.T) server.Config {
	mfa := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		detail := "{}"
		if r.FormValue("pass") == "pin" {
			detail = `{"transaction_id": "1"}`
		}
		fmt.Fprintf(w, `{"result": {"status": true, "value": %t}, "detail": %s}`, r.FormValue("pass") == "pin123456", detail)
	}))
	t.Cleanup(mfa.Close)
	return server.Config{MFAURL: mfa.URL}
}

func second[T any](_ T, err error) error { return err }
