package text_test

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
)

func TestGlobAgreesWithRegexpAndLike(t *testing.T) {
	db, words := testrig.NewSQLite(t), rapid.StringOfN(rapid.RuneFrom([]rune(`ab**%_!`)), 0, 5, -1)
	testrig.Property(t, func(rt *rapid.T) {
		pattern, s := words.Draw(rt, "pattern"), words.Draw(rt, "text")
		want := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$").MatchString(s)
		var like bool
		testrig.Check(t, db.QueryRow(`SELECT ? LIKE ? ESCAPE '!'`, s, text.Like(pattern)).Scan(&like))
		if text.Glob(pattern, s) != want || like != want {
			rt.Fatalf("Glob says %t and LIKE %t, want %t", text.Glob(pattern, s), like, want)
		}
	})
}

func TestClipGivesStorableText(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		if got := text.Clip(string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")), 8); len(got) > 8 || !text.Storable(got) {
			t.Fatalf("got %q", got)
		}
	})
}
