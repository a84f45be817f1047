package sql

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestWhereReadsBackWhatWasWritten(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		var want []term
		var written string
		for i := range rapid.IntRange(1, 4).Draw(t, "terms") {
			operator := rapid.SampledFrom([]string{"==", "=", "!=", "<", "<=", ">", ">=", "like", "LIKE"}).Draw(t, "operator")
			next := term{column: rapid.StringMatching(`[a-zA-Z_]\w{0,6}`).Draw(t, "column"), operator: strings.ToUpper(strings.Replace(operator, "==", "=", 1))}
			next.value = rapid.StringMatching(`[\w%.-]{1,6}`).Draw(t, "word")
			value := next.value
			if quote := rapid.SampledFrom([]string{"", "'", `"`}).Draw(t, "quote"); quote != "" {
				next.value, next.quoted = testrig.Hostile().Draw(t, "text")+" and x", true
				value = quote + strings.ReplaceAll(next.value, quote, quote+quote) + quote
			}
			if i > 0 {
				written += rapid.SampledFrom([]string{" and ", " AND ", "  And\t"}).Draw(t, "and")
			}
			want, written = append(want, next), written+next.column+" "+operator+" "+value
		}
		if got, err := parseWhere(written); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%s: got %+v, %v", written, got, err)
		}
	})
}

func TestWhereValuesNeverBecomeSQL(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		terms, err := parseWhere("a = " + testrig.Hostile().Draw(t, "rest"))
		if err != nil {
			return
		}
		l := &layout{settings: &settings{dialect: postgresDialect{}, where: terms[:1]}, whereColumn: []column{{quoted: `"a"`}}}
		l.whereValue = []any{terms[0].value}
		if query := l.statement().whereVisible(); !strings.HasSuffix(query.String(), `NULL AND "a" = $1`) || query.args[0] != terms[0].value {
			t.Fatalf("got %s with %q", query, query.args)
		}
	})
}

func TestWhereRefusesWhatItCannotRead(t *testing.T) {
	for _, where := range []string{"a", "a ~ 1", "a ==", "a == 1 or b == 2", "a == 1 and", "a == two words", "a == 'open", "a <> 1", "1=1; DROP TABLE t", "(a == 1)",
		"a = " + strings.Repeat("1", maxWhereLength)} {
		if terms, err := parseWhere(where); err == nil {
			t.Errorf("%q was read as %+v", where, terms)
		}
	}
}
