package server_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestAKeyFileIsReadAsAnyEditorSavesIt(t *testing.T) {
	const key = "the MFA server's secret key"
	claims := jwt.MapClaims{"username": "admin", "realm": "", "role": "admin", "exp": time.Now().Add(time.Hour).Unix()}
	token := testrig.Must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(key)))(t)
	certificate := testrig.NewAuthority(t)
	for name, saved := range testrig.SavedForms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			testrig.WriteFile(t, folder, "key", saved(key+"\n"))
			issuers := testrig.WriteFile(t, folder, "trusted.yaml", saved("- {algorithm: HS256, key_file: key, roles: [admin], realms: ['']}\n"))
			rules := testrig.WriteFile(t, folder, "rules.csv", saved("p, admin, admin, *, *, *, *, allow\np, admin, *, *, deleteuser, *, *, deny\n"))
			s := apitest.Start(t, server.Config{TrustedJWTFile: issuers, PolicyFile: rules})
			s.As(token).OK("GET /realm/")
			s.OK("GET /policy/explain?scope=admin&adminuser=admin&action=deleteuser").Says(`"allowed":false`)

			authority := testrig.WriteFile(t, folder, "ca.pem", saved(string(testrig.Must(os.ReadFile(certificate.File))(t))))
			s.AddResolver("directory", "ldapresolver", resolver.Settings{
				"LDAPURI": "ldaps://127.0.0.1:1", "LDAPBASE": "dc=example", "LOGINNAMEATTRIBUTE": "uid", "TLS_CA_FILE": authority,
			})

			secretFile := filepath.Join(s.Config.DataDir, "secret.key")
			testrig.WriteFile(t, s.Config.DataDir, "secret.key", saved(string(testrig.Must(os.ReadFile(secretFile))(t))))
			s.Restart()
			s.OK("GET /resolver/directory").Says("dc=example")
		})
	}
}

func TestASecretKeyThatOpenedADatabaseWithItsMarkStillDoes(t *testing.T) {
	const marked = "\ufeffa-secret-that-an-editor-has-saved"
	s := campus(t, server.Config{Secrets: []string{marked}})
	testrig.WriteFile(t, s.Config.DataDir, "secret.key", marked+"\r\n")
	s.Config.Secrets = nil
	s.Restart()
	s.OK("GET /user/?username=dora").Lists("dora")
}

func TestARuleFileOfTheWrongKindIsNamedAtTheStart(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		"": "is empty", "\ufeff\r\n": "is empty",
		"p;admin;admin;*;*;*;*;allow": `separated by ";"`, "p\tadmin\tadmin\t*\t*\t*\t*\tallow": `separated by "\t"`,
	} {
		folder := t.TempDir()
		_, err := server.New(t.Context(), server.Config{DataDir: folder + "/data", PolicyFile: testrig.WriteFile(t, folder, "rules.csv", content)})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", content, want, err)
		}
	}
}
