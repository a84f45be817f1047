package server_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestWhatEduMFAsConsoleSends(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.As("").OK("POST /auth", JSON{"username": "dora", "password": "dora-Secret-2026", "realm": "", "transaction_id": ""}).Says(`"realm":"campus"`)
	for plain, unset := range map[string]string{
		"/user/?realm=campus": "username=**&surname=**&givenname=**&email=**&phone=**&mobile=**&description=**&userid=**&resolver=**&room=**",
		"/policy/?":           "name=**&scope=**&realm=**&active=**",
		"/resolver/?":         "type=**&editable=**",
		"/audit/?page_size=5": "serial=**&user=**&realm=**&action=**&success=**&date=**&token_type=**&administrator=**&client=**",
	} {
		s.OK("GET " + plain + "&" + unset).Is(string(s.OK("GET " + plain).Result.Value))
	}

	// It parses these as JSON, and sends a resolver and a policy back as it got them.
	directory := testrig.StartSlapd(t, testrig.SlapdOptions{})
	s.AddRealm("school", "directory", "ldapresolver", directory.Settings(nil))
	for name, sent := range map[string]resolver.Settings{"staff": apitest.StaffSettings, "directory": directory.Settings(nil)} {
		read := s.OK("GET /resolver/" + name)
		data := apitest.Value[map[string]struct{ Data resolver.Settings }](read)[name].Data
		if data["Map"] != sent["Map"] || data["USERINFO"] != sent["USERINFO"] {
			t.Errorf("%s reads %q", name, data)
		}
		s.OK("POST /resolver/"+name, data)
		s.OK("GET /resolver/" + name).Is(string(read.Result.Value))
	}
	policies := s.OK("GET /policy/root")
	s.OK("POST /policy/root", apitest.Value[[]JSON](policies)[0])
	s.OK("GET /policy/root").Is(string(policies.Result.Value))

	// So it does with a user, whose record has lists and custom attributes in it.
	for _, realm := range []string{"campus", "school"} {
		name := s.OK("GET /user/?surname=*e*&realm=" + realm).Names()[0]
		inStore := func() JSON {
			return apitest.Value[[]JSON](s.OK("GET /user/?include_custom_attributes=0&realm=" + realm + "&user=" + name))[0]
		}
		want := inStore()
		for key, value := range (JSON{"email": "shadow@example.org", "phone": "", "mobile": []string{"1", "2"}, "surname": []string{"a", "b"}, "city": "Oslo"}) {
			s.OK("POST /user/attribute", JSON{"user": name, "realm": realm, "key": key, "value": value})
		}
		for i, client := range []apitest.Client{s.Client, s.Login(name + "@" + realm)} {
			record := apitest.Value[[]JSON](client.OK("GET /user/?realm=" + realm + "&username=" + name))[0]
			record["user"], record["givenname"], want["givenname"] = name, fmt.Sprint("Edit", i), fmt.Sprint("Edit", i)
			client.OK("PUT /user/", record)
			if got := inStore(); fmt.Sprint(got) != fmt.Sprint(want) {
				t.Errorf("the store has %v, and should have %v", got, want)
			}
		}
	}
}

// startMFAServer logs anybody in with a token of eduMFA's form, and answers 418 to all else.
func startMFAServer(t *testing.T, key string) *httptest.Server {
	mfa := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var login struct{ Username string }
		if r.URL.Path != "/auth" || json.NewDecoder(r.Body).Decode(&login) != nil {
			w.WriteHeader(http.StatusTeapot)
			return
		}
		name, realm, isUser := strings.Cut(login.Username, "@")
		claims := jwt.MapClaims{"username": name, "realm": realm, "role": "admin", "nonce": "n", "exp": time.Now().Add(time.Hour).Unix()}
		if isUser {
			claims["role"] = "user"
		}
		token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(key)) // Without it the test fails.
		fmt.Fprintf(w, `{"result": {"status": true, "value": {"token": %q}}}`, token)
	}))
	t.Cleanup(mfa.Close)
	return mfa
}

func TestHAProxySplitsTheRoutesWithEduMFA(t *testing.T) {
	const key = "eduMFA's SECRET_KEY, 24"
	example := func(name string) string { return string(testrig.Must(os.ReadFile("../deploy/edumfa/" + name))(t)) }
	haproxy, folder, address := testrig.Program(t, "haproxy", "haproxy"), t.TempDir(), testrig.FreeAddress(t)
	testrig.WriteFile(t, folder, "edumfa-secret-key", key+"\n")
	s := campus(t, server.Config{TrustedJWTFile: testrig.WriteFile(t, folder, "trusted-jwt.yaml", example("trusted-jwt.yaml"))})
	s.CloseAdminScope()
	config := testrig.WriteFile(t, folder, "haproxy.cfg", strings.NewReplacer("127.0.0.1:8080", address,
		"127.0.0.1:5080", strings.TrimPrefix(s.URL, "http://"), "127.0.0.1:8000", startMFAServer(t, key).Listener.Addr().String()).Replace(example("haproxy.cfg")))
	testrig.Start(t, address, func() *exec.Cmd { return exec.Command(haproxy, "-db", "-f", config) })
	front := apitest.Client{T: t, URL: "http://" + address}

	withMFAServer := []string{"GET /", "POST /auth", "DELETE /system/user-cache", "GET /healthz/livez", "GET /healthz/readyz",
		"GET /auth/rights", "GET /token/", "POST /validate/check", "GET /machine/", "GET /machineresolver/", "GET /system/", "GET /static/user/list.html"}
	for _, route := range append(served(t, s), withMFAServer...) {
		reply := front.Do(strings.ReplaceAll(route, "{}", "x.csv"))
		if isOurs := reply.Header.Get("X-Request-Id") != ""; isOurs == slices.Contains(withMFAServer, route) || !isOurs && reply.Status != http.StatusTeapot {
			t.Errorf("%s went the wrong way: %d %s", route, reply.Status, reply.Body)
		}
	}

	withLogin := func(name string) apitest.Client { return front.With("PI-Authorization", front.Login(name).Token) }
	admin, dora := withLogin("admin"), withLogin("dora@campus")
	admin.OK("POST /user/attribute", JSON{"user": "dora", "key": "city", "value": "Oslo"})
	admin.OK("GET /audit/?action=POST /user/attribute").Says(`"administrator":"admin"`)
	dora.OK("GET /user/?username=**").Lists("dora").Says("Oslo")
	dora.OK("PUT /user/", JSON{"user": "dora", "resolver": "staff", "password": newPassword})
	s.Login("dora", newPassword)
	admin.OK("DELETE /auth")
	admin.Do("GET /realm/").Want(401, 4305)
}
