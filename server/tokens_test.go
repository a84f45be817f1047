package server_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"database/sql"
	"encoding/pem"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

func apiToken(c apitest.Client) apitest.Client {
	c.T.Helper()
	return c.As(c.OK("POST /auth/token", JSON{"name": "script"}).Token())
}

func TestTokensEndWithTheirUser(t *testing.T) {
	s := campus(t)
	create := func() {
		s.OK("POST /user/", JSON{"resolver": "staff", "user": "pia", "password": "pia-Secret-2026"}).Is("7")
	}
	create()
	for name, end := range map[string]func(){
		"deleted, and made again with the same name and id": func() {
			s.OK("DELETE /user/staff/pia")
			create()
		},
		"deleted in the store, and made again": func() {
			s.Staff.Run(t, `DELETE FROM staff WHERE id = 7`)
			create()
		},
		"renamed, and back": func() {
			s.OK("PUT /user/", JSON{"resolver": "staff", "userid": 7, "user": "other"})
			s.OK("PUT /user/", JSON{"resolver": "staff", "userid": 7, "user": "pia"})
		},
		"out of the realm, and back": func() {
			s.OK("POST /realm/campus", JSON{"resolvers": "flat"})
			s.OK("POST /realm/campus", JSON{"resolvers": "flat, staff"})
		},
		"reset": func() { s.OK("PUT /user/", JSON{"resolver": "staff", "user": "pia", "password": "pia-Secret-2026"}) },
	} {
		t.Log(name)
		login := s.Login("pia")
		script := apiToken(login)
		script.OK("GET /user/").Lists("pia")
		end()
		for range 2 {
			login.Do("GET /user/").Want(401, 4305)
			script.Do("GET /user/").Want(401, 4305)
			s.Restart()
		}
	}
	pia := s.Login("pia")
	s.Staff.Run(t, `UPDATE staff SET id = 8 WHERE id = 7`)
	pia.Do("GET /user/").Want(401, 4305)
}

func TestLogoutAndAPasswordChangeOutliveARestart(t *testing.T) {
	s := campus(t)
	out, changer, other := s.Login("dora"), s.Login("dora"), s.Login("dora")
	script := apiToken(other)
	out.OK("DELETE /auth")
	s.Restart()
	out.Do("GET /user/").Want(401, 4305)
	changer.OK("PUT /user/", JSON{"password": newPassword})
	s.Restart()
	other.Do("GET /user/").Want(401, 4305)
	for _, alive := range []apitest.Client{changer, script, s.Login("dora", newPassword)} {
		alive.OK("GET /user/")
	}
}

func TestCheckingATokenNeedsNoDatabase(t *testing.T) {
	s := campus(t)
	script, kim := apiToken(s.Client), s.Login("kim@helpdesk")
	for _, c := range []apitest.Client{script, kim} {
		c.OK("GET /user/?resolver=flat")
	}
	db := testrig.Must(sql.Open("sqlite", filepath.Join(s.Config.DataDir, "realmkeep.db")))(t)
	defer db.Close()
	for _, table := range []string{"meta", "changes", "api_tokens", "admins", "local_users"} {
		testrig.Must(db.Exec(`ALTER TABLE ` + table + ` RENAME TO gone_` + table))(t)
	}
	for _, c := range []apitest.Client{s.Client, script, kim} {
		c.OK("GET /user/?resolver=flat")
	}
}

func TestAPITokens(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	dora, kim := s.Login("dora"), s.Login("kim@helpdesk")
	script := apiToken(dora)
	for _, file := range testrig.Must(filepath.Glob(s.Config.DataDir + "/*.db-wal"))(t) {
		if strings.Contains(string(testrig.Must(os.ReadFile(file))(t)), script.Token) {
			t.Error("the token is stored in clear")
		}
	}
	dora.OK("GET /auth/token").Says(`"id":1`, "script").Lacks(script.Token)
	s.OK("GET /auth/token?user=dora").Says("script")
	s.Login("emil").OK("GET /auth/token?user=dora").Is("[]")
	dora.Do("POST /auth/token", JSON{"name": "x", "days": 731}).Want(400, 905)
	script.Do("POST /auth/token", JSON{"name": "x"}).Want(403, 303)
	script.Do("PUT /user/", JSON{"password": newPassword}).Want(400, 905)
	script.OK("PUT /user/", JSON{"password": newPassword, "old_password": "dora-Secret-2026"})
	s.Login("emil").Do("DELETE /auth/token/1").Want(404, 601)
	kim.Do("DELETE /auth/token/1").Want(404, 601)
	s.Policy("desk", "admin", "updateuser, apitoken", "adminuser", "kim")
	kim.OK("DELETE /auth/token/1")
	script.Do("GET /user/").Want(401, 4305)
	apiToken(kim).Do("PUT /user/", JSON{"resolver": "desk", "user": "kim", "password": newPassword}).Want(400, 905)
}

func TestTrustedJWTs(t *testing.T) {
	const shared = "the MFA server's secret key"
	public, private, _ := ed25519.GenerateKey(nil)
	folder := t.TempDir()
	publicPEM := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: testrig.Must(x509.MarshalPKIXPublicKey(public))(t)})
	testrig.WriteFile(t, folder, "portal.pem", string(publicPEM))
	s := campus(t, server.Config{TrustedJWTFile: testrig.WriteFile(t, folder, "trusted.yaml", fmt.Sprintf(
		"- {algorithm: HS256, key: %q, roles: [admin, user], realms: ['', campus, guests]}\n"+
			"- {algorithm: EdDSA, key_file: portal.pem, roles: [user], realms: [campus]}\n", shared))})
	signed := func(method jwt.SigningMethod, key any, left time.Duration, changes JSON) apitest.Client {
		claims := jwt.MapClaims{"username": "dora", "realm": "campus", "role": "user", "nonce": left, "exp": time.Now().Add(left).Unix()}
		maps.Copy(claims, changes)
		return s.As(testrig.Must(jwt.NewWithClaims(method, claims).SignedString(key))(t))
	}
	hs256 := func(left time.Duration, changes JSON) apitest.Client {
		return signed(jwt.SigningMethodHS256, []byte(shared), left, changes)
	}
	hs256(time.Hour, JSON{"username": "root", "realm": "", "role": "admin"}).OK("GET /policy/")
	signed(jwt.SigningMethodEdDSA, private, time.Hour, nil).OK("GET /user/").Lists("dora")
	for _, forged := range []apitest.Client{
		signed(jwt.SigningMethodEdDSA, private, time.Hour, JSON{"role": "admin"}),
		signed(jwt.SigningMethodHS256, publicPEM, time.Hour, nil),
		signed(jwt.SigningMethodHS512, []byte(shared), time.Hour, nil),
		signed(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, time.Hour, nil),
		hs256(time.Hour, JSON{"username": "kim", "realm": "helpdesk"}),
		hs256(time.Hour, JSON{"exp": nil}),
	} {
		forged.Do("GET /user/").Want(401, 4304)
	}
	hs256(-time.Minute, nil).Do("GET /user/").Want(401, 4305)
	hs256(time.Hour, JSON{"username": "nobody"}).Do("GET /user/").Want(401, 4305)

	for _, where := range []JSON{{"resolver": "staff", "realm": "campus"}, {"resolver": "local", "realm": "guests"}} {
		s.OK("POST /user/?user=pia", where)
		pia := hs256(time.Hour, JSON{"username": "pia", "realm": where["realm"]})
		pia.OK("GET /user/")
		s.OK(fmt.Sprint("DELETE /user/", where["resolver"], "/pia"))
		s.OK("POST /user/?user=pia", where)
		pia.Do("GET /user/").Want(401, 4305)
	}

	out, older, lasting := hs256(58*time.Minute, nil), hs256(45*time.Minute, nil), hs256(48*time.Hour, nil)
	out.OK("DELETE /auth")
	out.Do("GET /user/").Want(401, 4305)
	older.Do("PUT /user/", JSON{"password": newPassword}).Want(400, 905)
	lasting.Do("PUT /user/", JSON{"password": newPassword}).Want(400, 905)
	lasting.Do("POST /auth/token", JSON{"name": "x"}).Want(403, 303)
	hs256(59*time.Minute, nil).OK("PUT /user/", JSON{"password": newPassword})
	older.Do("GET /user/").Want(401, 4305)
}
