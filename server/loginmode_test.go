package server_test

import (
	"database/sql"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

var behindProxy = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}

func from(c apitest.Client, address string) apitest.Client { return c.With("X-Forwarded-For", address) }

func TestTheMFAServerIsToldWhoAsksAndMaySayNo(t *testing.T) {
	s := campus(t, server.Config{MFAURL: mfaServer(t).URL + "/mfa/", TrustedProxies: behindProxy})
	s.Policy("mfa", "webui", "login_mode=eduMFA")
	from(s.Client, "192.0.2.7").Login("dora", "who")
	from(s.Client, "192.0.2.8").Auth("dora", "who").Want(401, 4031)
	for _, refusal := range []string{"revoked", "denied", "forbidden"} {
		s.Auth("dora", refusal).Want(401, 4031)
	}
	s.OK("GET /audit/?user=dora").Says("the token is revoked")
}

func TestARememberedLoginIsDecidedAgain(t *testing.T) {
	s := campus(t, server.Config{MFAURL: mfaServer(t).URL + "/mfa/", TrustedProxies: behindProxy, Dialects: allDialects.Dialects})
	s.Policy("outside", "webui", "login_mode=eduMFA", "client", "0.0.0.0/0, ::/0, !10.0.0.0/8")
	inside, outside := from(s.Client, "10.1.1.1"), from(s.Client, "[2001:db8::17]")

	basic(inside, "dora", "dora-Secret-2026").OK("GET" + graph + "/me")
	basic(outside, "dora", "dora-Secret-2026").Do("GET"+graph+"/me").Want(401, 0)

	passwordOnly := inside.Login("dora")
	passwordOnly.OK("GET /user/")
	outside.As(passwordOnly.Token).Do("GET /user/").Want(401, 4305).Says("second factor")
	withSecondFactor := outside.Login("dora", "pin123456")
	withSecondFactor.OK("GET /user/")
	inside.As(withSecondFactor.Token).OK("GET /user/")

	// Joining a group changes no configuration, so nothing else would make Basic forget.
	s.Policy("members", "webui", "login_mode=eduMFA", "user", "group:mfa")
	s.OK("POST /group/mfa")
	basic(inside, "emil", "emil-Secret-2026").OK("GET" + graph + "/me")
	s.OK("POST /group/mfa/members?users=emil")
	basic(inside, "emil", "emil-Secret-2026").Do("GET"+graph+"/me").Want(401, 0)
}

func TestAClientThatCannotBeReadIsRefused(t *testing.T) {
	s := campus(t, server.Config{TrustedProxies: behindProxy})
	s.Policy("outside", "webui", "login_mode=eduMFA", "client", "0.0.0.0/0, ::/0, !10.0.0.0/8")
	from(s.Client, "[2001:db8::17]").Auth("dora", "dora-Secret-2026").Want(401, 4031)
	from(s.Client, "unknown").Auth("dora", "dora-Secret-2026").Want(400, 905)

	// On a Unix socket the peer has no address at all.
	request := httptest.NewRequest(http.MethodPost, "/auth?username=dora&password=dora-Secret-2026", nil)
	request.RemoteAddr = "@"
	status := func() int {
		reply := httptest.NewRecorder()
		s.Server().ServeHTTP(reply, request)
		return reply.Code
	}
	if got := status(); got != 400 {
		t.Errorf("with a policy for some clients: %d", got)
	}
	s.OK("DELETE /policy/outside")
	if got := status(); got != 200 {
		t.Errorf("without one: %d", got)
	}
}

func TestADisabledLoginKeepsOnlyTheAPITokensThatExist(t *testing.T) {
	s := campus(t)
	kim := s.Login("kim@helpdesk")
	script := apiToken(kim)
	s.Policy("off", "webui", "login_mode=disable", "user", "kim")
	kim.Do("GET /realm/").Want(401, 4305)
	kim.Do("POST /auth/token?name=after").Want(401, 4305)
	script.OK("GET /realm/")
	script.Do("POST /auth/token?name=after").Want(403, 303)
}

func TestATrustedJWTDoesNotPassToTheNextHolderOfAName(t *testing.T) {
	const key = "the MFA server's secret key"
	issuers := fmt.Sprintf("- {algorithm: HS256, key: %q, roles: [user], realms: ['*']}", key)
	s := campus(t, server.Config{TrustedJWTFile: testrig.WriteFile(t, t.TempDir(), "trusted.yaml", issuers)})
	token := func(name string, left time.Duration, more JSON) apitest.Client {
		claims := jwt.MapClaims{"username": name, "realm": "campus", "role": "user", "exp": time.Now().Add(left).Unix()}
		maps.Copy(claims, more)
		c := s.As(testrig.Must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(key)))(t))
		c.OK("GET /user/")
		return c
	}
	const year = 365 * 24 * time.Hour
	earlier := JSON{"iat": time.Now().Add(-time.Minute).Unix()}
	ended := []apitest.Client{
		token("dora", year, nil), token("dora", year, earlier), // The name goes to a new user.
		token("sam", time.Hour, nil), token("sam", year, nil), // It goes to the namesake in the flat file.
		token("anna", time.Hour, nil), // A new user takes it from her.
		token("emil", year, earlier),  // His password is reset.
	}
	s.OK("DELETE /user/staff/dora")
	s.OK("POST /user/?resolver=staff&user=dora")
	s.OK("DELETE /user/staff/sam")
	s.OK("POST /user/?resolver=staff&user=anna")
	s.OK("PUT /user/?resolver=staff&user=emil", JSON{"password": newPassword})
	for _, c := range ended {
		c.Do("GET /user/").Want(401, 4305)
	}

	// Those that outlast the list of changes stay ended once it has forgotten them.
	db := testrig.Must(sql.Open("sqlite", filepath.Join(s.Config.DataDir, "realmkeep.db")+"?_busy_timeout=10000"))(t)
	testrig.Must(db.Exec("DELETE FROM changes"))(t)
	testrig.Check(t, db.Close())
	s.Restart()
	for _, i := range []int{0, 1, 3, 5} {
		ended[i].Do("GET /user/").Want(401, 4305)
	}
	time.Sleep(time.Second) // iat counts whole seconds.
	token("dora", year, JSON{"iat": time.Now().Unix()})
}
