package bench

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

// BenchmarkSearch reports, for each kind of store, how long the console takes to show a search.
func BenchmarkSearch(b *testing.B) {
	s, db := newStores(b, *users), newDatabase(b, sqlite)
	ours := s.serveOn(b, db, build(b), 100)
	ours.AddRealm("local", "local", "localresolver", nil)
	testrig.Must(db.open(b).Exec(`WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < $1)
		INSERT INTO local_users SELECT 'local', hex(randomblob(16)), printf('u%07d', i), printf('u%07d', i), '', 'Given' || i, 'Sur' || i,
		printf('u%07d@campus.example', i), '+49 170 ' || i, '+49 30 ' || i, '' FROM n`, s.users))(b)
	console, caller := apitest.Visit(ours.Client).LogIn("admin", apitest.AdminPassword), s.users*7/9
	for _, kind := range append(kinds, "local") {
		b.Run(kind, func(b *testing.B) {
			var figures []any
			for _, search := range []struct{ name, typed, want string }{
				{"name", fmt.Sprintf("sur%d given%[1]d", caller), nameOf(caller)},
				{"address", nameOf(caller) + "@campus", nameOf(caller)},
				{"phone", fmt.Sprint("0170/", caller), nameOf(caller)},
				{"everybody", "giv", "Narrow the search"},
			} {
				page := "users?realm=" + kind + "&q=" + url.QueryEscape(search.typed)
				figures = append(figures, medianTime(func() { console.Submit(page).Says(search.want) }), "ms-for-"+search.name)
			}
			report(b, figures...)
		})
	}
}
