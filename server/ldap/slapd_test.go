package ldap_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
	"pgregory.net/rapid"
)

// sample has blanks, stars, accents and letter case in all the places where matching could go wrong.
var sample = []map[string]string{
	{"uid": "ada", "givenName": "Ada", "sn": "Lind", "mail": "ada@example.org", "mobile": "+49 170 12-34", "description": "a*b  c"},
	{"uid": "Adam", "givenName": "Adam", "sn": "van der  Berg", "mail": "ADAM@example.net", "telephoneNumber": "030 1234"},
	{"uid": "a*", "sn": "a", "description": `(a\b)`},
	{"uid": "jürgen", "givenName": "Jürgen", "sn": "Ødegård", "mobile": "+491701234", "description": "abc"},
	{"uid": "b c", "givenName": "Bab", "sn": "ab ab", "mail": "b@a.b", "telephoneNumber": "1"},
}

var sampleFields = map[string]string{
	"uid": "user", "givenName": "givenname", "sn": "surname", "mail": "email", "mobile": "mobile", "telephoneNumber": "phone", "description": "description",
}

func TestFiltersMeanWhatTheyMeanToOpenLDAP(t *testing.T) {
	t.Parallel()
	const theirBase = "ou=same," + testrig.Suffix
	s := apitest.Start(t, server.Config{})
	s.AddRealm("campus", "local", "localresolver", nil)
	slapd := apitest.Directory{Conn: testrig.StartSlapd(t, testrig.SlapdOptions{}).Root(t), T: t}
	testrig.Add(t, slapd.Conn, theirBase, "objectClass", "organizationalUnit")
	for _, person := range sample {
		body := JSON{"resolver": "local"}
		pairs := []string{"objectClass", "inetOrgPerson", "cn", strings.TrimSpace(person["givenName"] + " " + person["sn"])}
		for attribute, value := range person {
			body[sampleFields[attribute]] = value
			pairs = append(pairs, attribute, value)
		}
		s.OK("POST /user/", body)
		testrig.Add(t, slapd.Conn, "uid="+person["uid"]+","+theirBase, pairs...)
	}
	ours := s.OpenDoor(nil).Admin()

	answers := map[string]bool{}
	testrig.Property(t, func(t *rapid.T) {
		for range 5 {
			filter := randomFilter(t, 3)
			names := func(from apitest.Directory, base string) string {
				found, err := from.Search(&ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeSingleLevel, Filter: filter})
				if err != nil {
					t.Fatalf("%s under %s: %v", filter, base, err)
				}
				return apitest.NamesOf(found.Entries)
			}
			want, got := names(slapd, theirBase), names(ours, people)
			if got != want {
				t.Fatalf("%s: slapd finds %q, and the door %q", filter, want, got)
			}
			answers[got] = true
		}
	})
	if len(answers) < 12 {
		t.Errorf("the filters gave only %d different answers", len(answers))
	}
}

func randomFilter(t *rapid.T, depth int) string {
	kinds := []string{"=", "=", "*", "*", "*", "=*", ">=", ":=", ":caseExactMatch:=", "class", "&", "|", "|", "!", "!"}
	if depth == 0 {
		kinds = kinds[:10]
	}
	attribute := rapid.SampledFrom(slices.Sorted(maps.Keys(sampleFields))).Draw(t, "attribute")
	person := rapid.SampledFrom(sample).Draw(t, "person")
	value := cmp.Or(person[attribute], "1")
	if attribute == "sn" && rapid.Bool().Draw(t, "whole name") {
		attribute, value = "cn", strings.TrimSpace(person["givenName"]+" "+value)
	}
	switch kind := rapid.SampledFrom(kinds).Draw(t, "kind"); kind {
	case "&", "|":
		return "(" + kind + randomFilter(t, depth-1) + randomFilter(t, depth-1) + ")"
	case "!":
		return "(!" + randomFilter(t, depth-1) + ")"
	case "class":
		return "(objectClass=" + rapid.SampledFrom([]string{"PERSON", "inetOrgPerson", "groupOfNames", "top", "*", "per*"}).Draw(t, "class") + ")"
	case "=*":
		return "(" + attribute + "=*)"
	case "*":
		return "(" + attribute + "=" + randomPattern(t, value) + ")"
	case ":caseExactMatch:=":
		return "(sn" + kind + respell(t, person["sn"]) + ")"
	default:
		return "(" + attribute + kind + respell(t, value) + ")"
	}
}

// respell changes a value in a way that may or may not matter.
func respell(t *rapid.T, value string) string {
	return ldap.EscapeFilter(rapid.SampledFrom([]string{
		value, value, strings.ToUpper(value), " " + value, value + "  ", strings.ReplaceAll(value, " ", "   "), strings.ReplaceAll(value, " ", ""), value + "2",
	}).Draw(t, "spelling"))
}

// randomPattern joins pieces of a value, which may overlap or be out of order.
func randomPattern(t *rapid.T, value string) string {
	letters := []rune(value)
	piece := func(from, to int) string {
		if part := string(letters[min(from, to):max(from, to)]); strings.Trim(part, " -") != "" {
			return respell(t, part)
		}
		return ""
	}
	place := func() int { return rapid.IntRange(0, len(letters)).Draw(t, "place") }
	parts := []string{piece(0, place())}
	for range rapid.IntRange(0, 2).Draw(t, "middle parts") {
		if middle := piece(place(), place()); middle != "" {
			parts = append(parts, middle)
		}
	}
	return strings.Join(append(parts, piece(place(), len(letters))), "*")
}
