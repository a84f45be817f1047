package users

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestTheDifferenceInRoles(t *testing.T) {
	for _, c := range []struct{ held, wanted, want string }{
		{"a,b", "a,b", "[] [] [] 0"},
		{"a,b", "b,c,C", "[b c] [role:c] [role:a] 1"},
		{"a,b", "B,a", "[B a] [] [] 1"},
		{"a", "", "[] [] [role:a] 1"},
	} {
		var d diff
		d.planRoles(text.List(c.held), append([]string{}, text.List(c.wanted)...))
		if got := fmt.Sprint(d.roles, d.Joins, d.Leaves, len(d.Operations)); got != c.want {
			t.Errorf("from %q to %q: got %s, want %s", c.held, c.wanted, got, c.want)
		}
	}
}

func TestTheDifferenceInAttributes(t *testing.T) {
	held := resolver.Fields{"same": resolver.Text("1"), "other": resolver.Text("1"), "order": resolver.List("1", "2"), "gone": resolver.Text("")}
	var d diff
	testrig.Check(t, d.planAttributes(held, []attributes.Attribute{
		{Key: "same", Value: resolver.Text("1")}, {Key: "other", Value: resolver.Text("2")}, {Key: "order", Value: resolver.List("2", "1")}, {Key: "new"},
	}))
	var set []string
	for _, attribute := range d.SetAttributes {
		set = append(set, attribute.Key)
	}
	if got := fmt.Sprint(set, d.DeleteAttributes); got != "[other order new] [gone]" {
		t.Errorf("got %s", got)
	}
}

func TestAValueTakesTheShapeOfItsField(t *testing.T) {
	for _, c := range []struct {
		list  bool
		value resolver.Value
		want  string
	}{
		{false, resolver.Text("a, b"), `"a, b"`},
		{false, resolver.List("", "a"), `"a"`},
		{false, resolver.List("a", "b"), "f takes one value, not a list"},
		{true, resolver.Text("a, b"), `["a","b"]`},
		{true, resolver.Text("cn=a,dc=b"), `["cn=a,dc=b"]`},
		{true, resolver.Text(strings.Repeat("a", maxFieldSize+1)), "f is larger than 64 KiB"},
	} {
		shaped, err := shape("f", resolver.Field{List: c.list}, c.value)
		got := string(testrig.Must(json.Marshal(shaped))(t))
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("got %.80s, want %s", got, c.want)
		}
	}
}
