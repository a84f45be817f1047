// Package resolvertest holds a resolver to the contracts of package resolver. Every built-in back end
// runs it, and so can yours.
package resolvertest

import (
	"errors"
	"testing"

	"github.com/realmkeep/realmkeep/resolver"
)

// Person is a user that the store under test must hold, with the fields givenname, surname and email.
type Person struct {
	Name, GivenName, Surname, Email, Password string
}

func (p Person) fields() resolver.Fields {
	return resolver.Fields{"givenname": resolver.Text(p.GivenName), "surname": resolver.Text(p.Surname), "email": resolver.Text(p.Email)}
}

// Their names and values hold what SQL, LDAP and patterns treat specially.
var people = []Person{
	{"ada", "Ada", "Lind", "ada@example.org", "Kestrel-over-9-hills"},
	{"adam", "Adam", "O'Neill", "adam@example.org", "Grüße, 100%41 & $1"},
	{"emil", "Emil", "Berg (ext)", "emil@example.net", "Tide-and-7-oars"},
	{"e_il", "Eil", "100% Remote", "eil@example.net", "Lantern-4-moths"},
	{"jürgen", "Jürgen", "Ødegård", "j@example.org", "Orchard-of-12-pears"},
	{"Mixed.Case", "Max", `Back\slash`, "max@example.org", "Quill-and-3-inks"},
}

// Run tests a resolver. open returns one whose store holds the given people and nobody else, and closes
// it when the test ends. The tests of writing run if the resolver is editable.
func Run(t *testing.T, open func(t *testing.T, people []Person) resolver.Resolver) {
	s := suite{open(t, people)}
	t.Run("Find", s.find)
	t.Run("Search", s.search)
	t.Run("AnyOf", s.anyOf)
	t.Run("ByIDs", s.byIDs)
	t.Run("Order", s.order)
	t.Run("StopEarly", s.stopEarly)
	t.Run("Cancel", s.cancel)
	t.Run("CheckPassword", s.checkPassword)
	t.Run("ConcurrentReads", s.concurrentReads)
	if writer, ok := s.Resolver.(resolver.Writer); ok && s.Schema().Editable {
		w := writeSuite{s, writer}
		t.Run("CreateAndDelete", w.createAndDelete)
		t.Run("Update", w.update)
		t.Run("Rename", w.rename)
		t.Run("DecomposedName", w.decomposedName)
		t.Run("ConcurrentWrites", w.concurrentWrites)
		if _, ok := s.Resolver.(resolver.PasswordChanger); ok {
			t.Run("ChangePassword", w.changePassword)
		}
	}
}

// Fill creates the people through the resolver itself and returns it, for use in Run's open.
func Fill(t *testing.T, r resolver.Resolver, people []Person) resolver.Resolver {
	t.Helper()
	writer, ok := r.(resolver.Writer)
	if !ok {
		t.Fatal("the resolver is no Writer")
	}
	for _, p := range people {
		_, err := writer.Create(t.Context(), p.Name, p.fields(), p.Password)
		expect(t, "Create "+p.Name, err, nil)
	}
	return r
}

type suite struct{ resolver.Resolver }

func expect(t *testing.T, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("%s: got the error %v, want %v", what, err, want)
	}
}

func (s suite) user(t *testing.T, name string) resolver.User {
	t.Helper()
	user, err := s.Find(t.Context(), name)
	expect(t, "Find "+name, err, nil)
	return user
}

func (s suite) list(t *testing.T, query resolver.Query) (names []string) {
	t.Helper()
	for user, err := range s.List(t.Context(), query) {
		expect(t, "List", err, nil)
		names = append(names, user.Name)
	}
	return names
}
