package ldap

import (
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestAValueStaysOneEqualityTest(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		value := rapid.OneOf(testrig.Hostile(), rapid.String()).Draw(t, "value")
		packet, err := ldap.CompileFilter(equals("uid", value))
		if err != nil || packet.Tag != ldap.FilterEqualityMatch || packet.Children[1].Data.String() != value {
			t.Fatalf("%s: %v", equals("uid", value), err)
		}
	})
}

func TestOnlyStarsAreWildcards(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		pattern := "x" + testrig.Hostile().Draw(t, "pattern") + "*"
		packet, err := ldap.CompileFilter(matches("sn", pattern))
		if err != nil || packet.Tag != ldap.FilterSubstrings {
			t.Fatalf("%s: %v", matches("sn", pattern), err)
		}
		var parts []string
		for _, part := range packet.Children[1].Children {
			parts = append(parts, part.Data.String())
		}
		if want := strings.FieldsFunc(pattern, func(r rune) bool { return r == '*' }); strings.Join(parts, "*") != strings.Join(want, "*") {
			t.Fatalf("got the parts %q", parts)
		}
	})
}

func TestValuesStayInsideTheirRDN(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		name := rapid.OneOf(testrig.Hostile(), rapid.Just("<basedn>")).Draw(t, "name")
		surname := testrig.Hostile().Draw(t, "surname")
		dn, err := ldap.ParseDN(fillTemplate("uid=<username>,ou=<surname>,<basedn>", "dc=x", name, "", surname))
		if err != nil || len(dn.RDNs) != 3 || len(dn.RDNs[0].Attributes) != 1 ||
			dn.RDNs[0].Attributes[0].Value != name || dn.RDNs[1].Attributes[0].Value != surname {
			t.Fatalf("got %v, %v", dn, err)
		}
		renamed, err := ldap.ParseDN(renameRDN(dn.RDNs[0], map[string]string{"uid": surname}))
		if err != nil || len(renamed.RDNs) != 1 || renamed.RDNs[0].Attributes[0].Value != surname {
			t.Fatalf("renamed to %v, %v", renamed, err)
		}
	})
}

func TestGUIDsRoundTripForEveryByte(t *testing.T) {
	if got := display(attrGUID, "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f"); got != "03020100-0504-0706-0809-0a0b0c0d0e0f" {
		t.Errorf("the text form is %s", got)
	}
	for value := range 256 {
		for place := range 16 {
			raw := []byte("0123456789abcdef")
			raw[place] = byte(value)
			forms := rawForms(attrGUID, display(attrGUID, string(raw)))
			packet := testrig.Must(ldap.CompileFilter(equals(attrGUID, forms[0])))(t)
			if got := packet.Children[1].Data.String(); got != string(raw) {
				t.Fatalf("%x reaches the server as %x", raw, got)
			}
		}
	}
}

func TestSettingsAreRefusedByName(t *testing.T) {
	good := (&testrig.Slapd{URL: "ldap://127.0.0.1"}).Settings(nil)
	for want, changes := range map[string]resolver.Settings{
		"NTLM":             {"AUTHTYPE": "NTLM"},
		"LDAPURI":          {"LDAPURI": "http://127.0.0.1"},
		"LDAPSEARCHFILTER": {"LDAPSEARCHFILTER": "(uid=*"},
		"userPassword":     {"USERINFO": `{"description": "userPassword"}`},
		"unicodePwd":       {"UIDTYPE": "unicodePwd;binary"},
		"2.5.4.35":         {"USERINFO": `{"description": "2.5.4.35"}`},
		"password's":       {"USERINFO": `{"password": "pin", "phone": "PIN"}`},
		"TLS_VERIFY":       {"TLS_VERIFY": "ture"},
		"TLS_VERSION":      {"TLS_VERSION": "3"},
		"TIMEOUT":          {"TIMEOUT": "0"},
	} {
		if _, err := parseSettings(testrig.With(good, changes)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: want an error that says %q, got %v", changes, want, err)
		}
	}
}
