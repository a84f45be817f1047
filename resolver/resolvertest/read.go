package resolvertest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/unicode/norm"

	"github.com/realmkeep/realmkeep/resolver"
)

func (s suite) find(t *testing.T) {
	ids := map[string]bool{"": true}
	for _, p := range people {
		for _, spelling := range []string{p.Name, strings.ToUpper(p.Name), strings.ToLower(p.Name), norm.NFD.String(p.Name)} {
			user := s.user(t, spelling)
			if user.Name != p.Name {
				t.Errorf("Find(%q) has the name %q, want the store's spelling %q", spelling, user.Name, p.Name)
			}
			for field, want := range p.fields() {
				if !user.Fields[field].Equal(want) {
					t.Errorf("%s has the %s %q, want %q", p.Name, field, user.Fields[field], want)
				}
			}
		}
		user := s.user(t, p.Name)
		if _, shown := user.Fields["password"]; shown || ids[user.ID] {
			t.Errorf("%s shows a password, or has an id that is empty or not theirs alone: %+v", p.Name, user)
		}
		ids[user.ID] = true
	}
	for _, name := range []string{"", "nobody", "*", "ad*", "ad%", "ad_", "ada ", "jurgen", "ada)(uid=*", "ada' OR '1'='1", `ada\`, "日本", "😀", "ÿ"} {
		_, err := s.Find(t.Context(), name)
		expect(t, "Find "+name, err, resolver.ErrNotFound)
	}
}

func (s suite) search(t *testing.T) {
	type match = map[string]string
	for _, c := range []struct {
		match match
		want  string
	}{
		{nil, "Mixed.Case ada adam e_il emil jürgen"},
		{match{"username": "ada"}, "ada"},
		{match{"username": "AD*"}, "ada adam"},
		{match{"username": "*il"}, "e_il emil"},
		{match{"username": "e**l"}, "e_il emil"},
		{match{"username": "e_*"}, "e_il"},
		{match{"username": "%"}, ""},
		{match{"username": "*Ü*"}, "jürgen"},
		{match{"username": "ju\u0308r*"}, "jürgen"},
		{match{"surname": "øDEGÅRD"}, "jürgen"},
		{match{"surname": "odegard"}, ""},
		{match{"surname": "*日本😀*"}, ""},
		{match{"surname": "o'neill"}, "adam"},
		{match{"surname": "*(ext)"}, "emil"},
		{match{"surname": "*%*"}, "e_il"},
		{match{"surname": `*\*`}, "Mixed.Case"},
		{match{"surname": "*)(sn=*"}, ""},
		{match{"email": "*.net", "givenname": "Em*"}, "emil"},
		{match{"userid": s.user(t, "emil").ID}, "emil"},
		{match{"userid": s.user(t, "emil").ID, "username": "ada"}, ""},
	} {
		if got := strings.Join(slices.Sorted(slices.Values(s.list(t, resolver.Query{Match: c.match}))), " "); got != c.want {
			t.Errorf("searching %v gives %q, want %q", c.match, got, c.want)
		}
	}
}

// anyOf allows more users than match, since that is a hint.
func (s suite) anyOf(t *testing.T) {
	for pattern, want := range map[string]string{"*DEGÅ*": "jürgen", "*ju\u0308r*": "jürgen", "*'nei*": "adam", "*0% r*": "e_il", `*k\s*`: "Mixed.Case", "*(ext*": "emil"} {
		hints := []resolver.Alternatives{{"username": pattern, "surname": pattern}, {"email": "*@EXAMPLE.*", "givenname": "*日本*"}}
		if got := s.list(t, resolver.Query{AnyOf: hints}); !slices.Contains(got, want) {
			t.Errorf("the hint %s gives %q, without %s", pattern, got, want)
		}
	}
}

func (s suite) byIDs(t *testing.T) {
	query := resolver.Query{IDs: []string{s.user(t, "jürgen").ID, "no such id", "*", "999999", "99999999999", "99999999999999999999", "日本😀", s.user(t, "ada").ID}}
	if got := slices.Sorted(slices.Values(s.list(t, query))); !slices.Equal(got, []string{"ada", "jürgen"}) {
		t.Errorf("listing by ids gives %q", got)
	}
	if query.Match = map[string]string{"username": "a*"}; !slices.Equal(s.list(t, query), []string{"ada"}) {
		t.Errorf("ids and a pattern do not narrow each other")
	}
	if got := s.list(t, resolver.Query{IDs: []string{"no such id"}}); got != nil {
		t.Errorf("an unknown id gives %q", got)
	}
	for user, err := range s.List(t.Context(), resolver.Query{IDsOnly: true, Match: query.Match}) {
		expect(t, "List", err, nil)
		if user.ID != s.user(t, "ada").ID && user.ID != s.user(t, "adam").ID {
			t.Errorf("IDsOnly gives the id %q", user.ID)
		}
	}
}

func (s suite) order(t *testing.T) {
	all := s.list(t, resolver.Query{Batch: 2})
	if len(all) != len(people) {
		t.Fatalf("with a small Batch the list is %q", all)
	}
	if !s.Schema().Ordered {
		return
	}
	for i, name := range all {
		if rest := s.list(t, resolver.Query{After: s.user(t, name).ID}); !slices.Equal(rest, all[i+1:]) {
			t.Errorf("after %s come %q, want %q", name, rest, all[i+1:])
		}
	}
}

// stopEarly runs out of connections if a list that is left keeps one.
func (s suite) stopEarly(t *testing.T) {
	for range 30 {
		for _, err := range s.List(t.Context(), resolver.Query{Batch: 2}) {
			expect(t, "List", err, nil)
			break
		}
	}
	s.user(t, "ada")
}

func (s suite) cancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := s.Find(ctx, "nobody")
	expect(t, "Find", err, context.Canceled)
	for _, err = range s.List(ctx, resolver.Query{}) {
		expect(t, "List", err, context.Canceled)
		return
	}
	t.Error("a cancelled list looks empty")
}

func (s suite) checkPassword(t *testing.T) {
	for i, p := range people[:3] {
		user := s.user(t, p.Name)
		for _, wrong := range []string{"", strings.ToUpper(p.Password), people[i+1].Password} {
			expect(t, p.Name+" with "+wrong, s.CheckPassword(t.Context(), user, wrong), resolver.ErrWrongPassword)
		}
		expect(t, p.Name, s.CheckPassword(t.Context(), user, p.Password), nil)
	}
}

// concurrentReads also shows if a user's bind changes who the next search runs as.
func (s suite) concurrentReads(t *testing.T) {
	var running sync.WaitGroup
	for worker := range 12 {
		running.Go(func() {
			p := people[worker%len(people)]
			for round := range 10 {
				user, err := s.Find(t.Context(), p.Name)
				if round == 0 && err == nil {
					err = s.CheckPassword(t.Context(), user, p.Password)
				}
				count := 0
				for _, listErr := range s.List(t.Context(), resolver.Query{}) {
					count, err = count+1, errors.Join(err, listErr)
				}
				if err != nil || user.Name != p.Name || count != len(people) {
					t.Errorf("%s: found %q among %d users: %v", p.Name, user.Name, count, err)
				}
			}
		})
	}
	running.Wait()
}
