// Package text compares and decodes text the same way everywhere in the service.
package text

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold returns the form in which two texts are equal if they differ only in letter case, or in whether
// their accents are characters of their own.
func Fold(s string) string { return Compose(Lower(Compose(s))) }

// Lower is Fold for letter case alone.
func Lower(s string) string {
	// Sigma is the one letter with two lower-case forms.
	return strings.ReplaceAll(strings.ToLower(s), "ς", "σ")
}

// Compose returns a text in Unicode's composed form, NFC, in which names are compared.
func Compose(s string) string { return norm.NFC.String(s) }

// Spellings returns the forms to ask a store for that compares by character: a text as it is, composed and
// decomposed. For most texts those are one.
func Spellings(s string) []string {
	spellings := []string{s}
	for _, other := range []string{norm.NFC.String(s), norm.NFD.String(s)} {
		if !slices.Contains(spellings, other) {
			spellings = append(spellings, other)
		}
	}
	return spellings
}

// SameName reports whether two texts are one name.
func SameName(a, b string) bool { return a == b || Fold(a) == Fold(b) }

// Glob reports whether pattern covers all of s. The only wildcard is *.
func Glob(pattern, s string) bool {
	head, pattern, hasStar := strings.Cut(pattern, "*")
	if !hasStar {
		return head == s
	}
	s, ok := strings.CutPrefix(s, head)
	for ok {
		var part string
		if part, pattern, hasStar = strings.Cut(pattern, "*"); !hasStar {
			return strings.HasSuffix(s, part)
		}
		_, s, ok = strings.Cut(s, part)
	}
	return false
}

// Match is Glob, ignoring case.
func Match(pattern, s string) bool {
	return Glob(Fold(pattern), Fold(s))
}

// MatchesAll reports whether a search pattern is empty or stars alone, and so does not filter.
func MatchesAll(pattern string) bool {
	return strings.Trim(pattern, "*") == ""
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// LikeLiteral returns the pattern for SQL's LIKE ... ESCAPE '!' that matches s alone.
func LikeLiteral(s string) string { return likeEscaper.Replace(s) }

// Like turns a Glob pattern into one for SQL's LIKE ... ESCAPE '!'.
func Like(pattern string) string { return strings.ReplaceAll(LikeLiteral(pattern), "*", "%") }

var beyondASCII = regexp.MustCompile(`[^\x00-\x7f]+`)

// LikeASCII widens a LIKE pattern for a database that knows the case of ASCII letters alone.
func LikeASCII(pattern string) string { return beyondASCII.ReplaceAllString(pattern, "%") }

// Scattered returns a pattern for some characters in their order, with anything around them, as in a phone number.
func Scattered(s string) string { return "*" + strings.Join(strings.Split(s, ""), "*") + "*" }

// List splits comma-separated text, trims the items and drops empty ones.
func List(s string) []string {
	var items []string
	for item := range strings.SplitSeq(s, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// Words splits at blanks and commas.
func Words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == ',' })
}

// Bool reads true, false, 1 or 0 in any case. Other words are not ok, so that a typo turns nothing off.
func Bool(s string) (value, ok bool) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "1":
		return true, true
	case "false", "0":
		return false, true
	}
	return false, false
}

// Storable reports whether every database can hold s: it is UTF-8 without NUL.
func Storable(s string) bool {
	return utf8.ValidString(s) && strings.IndexByte(s, 0) < 0
}

// HasControl reports whether s holds a line break or another control character.
func HasControl(s string) bool {
	return strings.ContainsFunc(s, unicode.IsControl)
}

// Clip makes s storable and cuts it to at most limit bytes.
func Clip(s string, limit int) string {
	if len(s) > limit {
		s = strings.ToValidUTF8(s[:limit-len("…")], "") + "…"
	}
	return strings.ReplaceAll(strings.ToValidUTF8(s, "?"), "\x00", "?")
}

// MaxNameLength is the most characters in the name of a user, a group, a role, a key or a token.
const MaxNameLength = 255

// IsName reports whether s is one line of 1 to MaxNameLength characters.
func IsName(s string) bool {
	return s != "" && utf8.RuneCountInString(s) <= MaxNameLength && !HasControl(s)
}

// Plural returns a count with its noun, as in "1 user" and "2 users".
func Plural(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
