package sql

import (
	"errors"
	"slices"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

// counterpart names the reader's user for one of the writer's, or returns "" for none.
func counterpart(t *testing.T, reader, writer resolver.Resolver, user resolver.User, changes resolver.Fields) string {
	t.Helper()
	found, err := reader.(resolver.Sharer).Counterpart(t.Context(), writer, user, changes)
	if err != nil && !errors.Is(err, resolver.ErrNotFound) {
		t.Fatal(err)
	}
	return found.Name
}

func dept(name string) resolver.Fields { return resolver.Fields{"dept": resolver.Text(name)} }

func (s server) sharedRows(t *testing.T) {
	writer := s.table(t, "shared", s.serial, nil)
	create := func(name, department, password string) resolver.User {
		return testrig.Must(writer.(resolver.Writer).Create(t.Context(), name, dept(department), password))(t)
	}
	ada, bob, noHash := create("ada", "it", "Kestrel-over-9-hills"), create("bob", "library", "Tide-and-7-oars"), create("cy", "it", "")
	s.Run(t, "CREATE VIEW shared_it AS SELECT id AS n, login AS who, hash AS secret FROM shared WHERE dept = 'it'")
	s.Run(t, "CREATE TABLE shared_copy AS SELECT * FROM shared")

	otherSpelling := resolver.Settings{"Table": s.schema + ".shared", "Where": "dept == it"}
	if s.Process != nil {
		otherSpelling["Server"] = "localhost"
	}
	for name, settings := range map[string]resolver.Settings{
		"a Where": otherSpelling,
		"a view":  {"Table": "shared_it", "Map": `{"userid": "n", "username": "who", "password": "secret"}`},
	} {
		reader := s.open(t, settings)
		got := []string{
			counterpart(t, reader, writer, ada, nil), counterpart(t, reader, writer, noHash, nil), counterpart(t, reader, writer, bob, nil),
			counterpart(t, reader, writer, bob, dept("it")), counterpart(t, reader, writer, bob, dept("post")),
			counterpart(t, reader, writer, ada, resolver.Fields{resolver.FieldName: resolver.Text("eve")}),
			counterpart(t, reader, writer, resolver.User{Name: "new"}, dept("it")), counterpart(t, reader, writer, resolver.User{Name: "new"}, nil),
		}
		if want := []string{"ada", "cy", "", "bob", "", "eve", "new", ""}; !slices.Equal(got, want) {
			t.Errorf("through %s: got %q, want %q", name, got, want)
		}
	}
	if name := counterpart(t, s.open(t, resolver.Settings{"Table": "shared_copy"}), writer, ada, nil); name != "" {
		t.Errorf("a copy of the table has %s", name)
	}
	if names := testrig.Must(testrig.Names(t, writer, testrig.Matching("dept", "it")))(t); !slices.Equal(names, []string{"ada", "cy"}) {
		t.Errorf("a rehearsal has left %q", names)
	}
}

// A table that cannot roll back is not rehearsed on, so any write to a column of the Where counts.
func (s server) sharedRowsWithoutTransactions(t *testing.T) {
	writer := s.table(t, "old_engine", s.serial, nil)
	s.Run(t, "ALTER TABLE old_engine ENGINE = MyISAM")
	bob := testrig.Must(writer.(resolver.Writer).Create(t.Context(), "bob", dept("library"), ""))(t)
	reader := s.open(t, resolver.Settings{"Table": "old_engine", "Where": "dept == it"})
	got := []string{
		counterpart(t, reader, writer, bob, dept("post")), counterpart(t, reader, writer, bob, resolver.Fields{"surname": resolver.Text("X")}),
		counterpart(t, reader, writer, resolver.User{Name: "new"}, dept("post")), counterpart(t, reader, writer, resolver.User{Name: "new"}, nil),
	}
	if want := []string{"bob", "", "new", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if names := testrig.Must(testrig.Names(t, writer, testrig.Matching("dept", "library")))(t); !slices.Equal(names, []string{"bob"}) {
		t.Errorf("the table now has %q in the library", names)
	}
}
