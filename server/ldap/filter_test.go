package ldap

import (
	"math"
	"slices"
	"strings"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
	"pgregory.net/rapid"
)

// FuzzFilter holds the plan to the filter: it must not rule out an entry that the filter accepts.
func FuzzFilter(f *testing.F) {
	for _, seed := range []string{
		"(&(objectClass=person)(|(uid=ada)(!(mail=*@x))))", "(sn=l*n*d)", "(mobile=+4 9*1)", "(cn:caseExactMatch:=x)", "(level>=3)",
		"(member=uid=a,dc=x)", `(realmkeepId=cn=Ito, Ivo,dc=x)`, "(entryUUID<=x)",
	} {
		f.Add(string(testrig.Must(goldap.CompileFilter(seed))(f).Bytes()))
	}
	top := testrig.Must(newTree(DefaultBase))(f)
	user := resolver.User{Name: "ada", Fields: resolver.Fields{"surname": resolver.Text("van  Lind"), "mobile": resolver.Text("+49-1")}}
	person := newEntry("uid=ada", personClasses)
	person.add(ldapschema.UID, user.Name)
	for _, usual := range ldapschema.Usual {
		person.add(usual, user.Fields[usual.Field].Strings()...)
	}
	findsUser := func(lookup users.Lookup) bool {
		isFound := lookup.Field != "" && resolver.Query{Match: map[string]string{lookup.Field: lookup.Pattern}}.Matches(user)
		return isFound || lookup == users.Lookup{} || text.SameName(lookup.Name, user.Name)
	}
	f.Fuzz(func(t *testing.T, encoded string) {
		var fault error
		decoded := new(filterDecoder).decode(&decoder{encoded, &fault}, 1)
		if fault != nil {
			return
		}
		if lookups := top.lookupsFor(&decoded, "campus"); decoded.judge(person) == yes && !slices.ContainsFunc(lookups, findsUser) {
			t.Errorf("the filter accepts the user, and %+v does not find them", lookups)
		}
	})
}

func TestAnotherLibraryReadsWhatIsEncoded(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		number := rapid.IntRange(0, math.MaxInt32).Draw(t, "number")
		value := strings.Repeat("x", rapid.IntRange(0, 70_000).Draw(t, "length"))
		var e encoder
		whole := e.begin(tagSequence)
		e.number(tagInteger, number)
		e.text(tagString, value)
		e.end(whole)
		read, err := ber.DecodePacketErr(e.bytes)
		if err != nil || read.Children[0].Value != int64(number) || read.Children[1].Value != value {
			t.Fatalf("it is read otherwise: %v", err)
		}
	})
}

func TestAnyNameSurvivesItsDN(t *testing.T) {
	top := testrig.Must(newTree("dc=Example, dc=org"))(t)
	testrig.Property(t, func(t *rapid.T) {
		at := node{personNode, "campus", testrig.Hostile().Draw(t, "name")}
		if found, _ := top.locate(top.dn(at)); found != at {
			t.Fatalf("%q is read as %+v", top.dn(at), found)
		}
	})
}
