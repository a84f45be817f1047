package attributes

import (
	"reflect"
	"strings"
	"testing"
)

func TestHowARuleIsSplit(t *testing.T) {
	for rule, want := range map[string]string{
		":department: sales finance :city: *": ":department: sales finance :city: *",
		"*:*":                                 ":*: *",
		":dept:a b:city:*":                    ":dept: a b :city: *",
		"dept: a b":                           ":dept: a b",
		":cost centre: 1 2":                   ":cost centre: 1 2",
		":role: student :team:sales admin":    ":role: student :team: sales admin",
		":role: student team: sales":          "",
		":urn:x:role: a:b :a: x :a: y":        ":urn:x:role: a:b :a: x y",
		"a: x :a: y":                          ":a: y",
		":a: :b: x":                           "",
		"word":                                "",
		" : x":                                "",
	} {
		grants, err := ParseSetRule(rule)
		if got := FormatSetRule(grants); got != want || (err == nil) != (want != "") {
			t.Errorf("%q is read as %q, %v", rule, got, err)
		}
	}
}

func TestARuleOfEduMFAKeepsItsMeaning(t *testing.T) {
	for rule, want := range map[string]string{
		":a:  x y":          ":a:  x y",
		":dept: a b:city:*": ":dept: a b :city: *",
		":a: x :a: y":       ":a: y",
		":a: :b: x :c":      ":b: x",
	} {
		if got := FromEduMFA(rule); got != want {
			t.Errorf("%q becomes %q", rule, got)
		}
	}
}

func FuzzSetRule(f *testing.F) {
	for _, rule := range []string{
		":department: sales finance :city: *", "*:*", "\t:a:b:\u00a0x:\n:y ::", "::: x", ":a: x :a: y", "x :a: y", ":a: :b: x", ":a:", ":a: x :b c: y", "",
	} {
		f.Add(rule)
	}
	f.Fuzz(func(t *testing.T, rule string) {
		grants, err := ParseSetRule(rule)
		if err != nil && grants != nil {
			t.Fatalf("%q is refused, yet grants %q", rule, grants)
		}
		if err == nil && !reflect.DeepEqual(grants, Grants(rule)) {
			t.Fatalf("%q is %q when it is saved, and %q once it is stored", rule, grants, Grants(rule))
		}
		formatted := FormatSetRule(grants)
		if again := FormatSetRule(Grants(formatted)); again != formatted {
			t.Fatalf("%q is written as %q, which is read as %q", rule, formatted, again)
		}
		for _, grant := range Grants(FromEduMFA(rule)) {
			if strings.Contains(grant.Key+strings.Join(grant.Values, ""), ":") {
				t.Fatalf("%q from eduMFA has a colon in %q", rule, grant)
			}
		}
	})
}
