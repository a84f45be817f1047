package attributes

import (
	"reflect"
	"regexp"
	"strings"
	"testing"
)

func FuzzSetRule(f *testing.F) {
	for _, rule := range []string{
		":department: sales finance :city: *", ":*: *", "\t:a:b:\u00a0x:\n:y ::", "::: x", ":a: x :a: y", "x :a: y", ":a: :b: x", ":a:", "",
	} {
		f.Add(rule)
	}
	isKey, grammar := regexp.MustCompile(`^:.+:$`), regexp.MustCompile(`^(kv+)+$`)
	f.Fuzz(func(t *testing.T, rule string) {
		var shape strings.Builder
		for _, word := range strings.Fields(rule) {
			shape.WriteString(map[bool]string{true: "k", false: "v"}[isKey.MatchString(word)])
		}
		grants, err := ParseSetRule(rule)
		if (err == nil) != grammar.MatchString(shape.String()) {
			t.Fatalf("%q has the shape %s: %v", rule, &shape, err)
		}
		if err != nil {
			if grants != nil {
				t.Fatalf("%q is refused, yet grants %q", rule, grants)
			}
			return
		}
		var words []string
		for _, grant := range grants {
			words = append(append(words, ":"+grant.Key+":"), grant.Values...)
		}
		if !reflect.DeepEqual(words, strings.Fields(rule)) || len(grants) != strings.Count(shape.String(), "k") {
			t.Fatalf("%q was read as %q", rule, grants)
		}
	})
}
