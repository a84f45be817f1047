package ldap

import (
	"slices"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/ber"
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
		source := ber.NewDecoder(encoded)
		decoded := new(filterDecoder).decode(&source, 1)
		if source.Err() != nil {
			return
		}
		if lookups := top.lookupsFor(&decoded, "campus"); decoded.judge(person) == yes && !slices.ContainsFunc(lookups, findsUser) {
			t.Errorf("the filter accepts the user, and %+v does not find them", lookups)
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
