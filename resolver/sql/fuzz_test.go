package sql

import (
	"slices"
	"strings"
	"testing"
	"unicode"
)

func FuzzWhere(f *testing.F) {
	for _, where := range []string{
		`active == 1 and dept like 'i''t%' AND x != "y"`, `a<=1 and b>=-2.5 and c<3 and größe>4`, `a = '' and b = """"`,
		`a = 'x and b = y'`, `a = and and and = a`, "a\tLIKE\n%x_", `a == 1 or b == 2`, `a = 'open`, `a <> 1`, `1=1; DROP TABLE t`, " ",
	} {
		f.Add(where)
	}
	f.Fuzz(func(t *testing.T, where string) {
		terms, err := parseWhere(where)
		if err != nil {
			return
		}
		var written []string
		for _, term := range terms {
			// The operator is the one part that reaches the database as it is.
			if !slices.Contains([]string{"=", "!=", "<", "<=", ">", ">=", "LIKE"}, term.operator) {
				t.Fatalf("%q has the operator %q", where, term.operator)
			}
			if term.column == "" || strings.ContainsFunc(term.column, func(r rune) bool {
				return !unicode.IsLetter(r) && !unicode.IsNumber(r) && r != '_' && r != '$'
			}) {
				t.Fatalf("%q has the column %q", where, term.column)
			}
			value := term.value
			if term.quoted {
				value = "'" + strings.ReplaceAll(value, "'", "''") + "'"
			}
			written = append(written, term.column+" "+term.operator+" "+value)
		}
		plain := strings.Join(written, " and ")
		if substance(plain) != substance(where) {
			t.Fatalf("%q lost or gained something as %q", where, plain)
		}
		if again, err := parseWhere(plain); err != nil || !slices.Equal(again, terms) {
			t.Fatalf("%q is %+v, but %q is %+v, %v", where, terms, plain, again, err)
		}
	})
}

// substance leaves out all in which two spellings of one Where may differ.
func substance(where string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune(`'"=`, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, where)
}
