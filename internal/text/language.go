package text

import (
	"strings"

	"golang.org/x/text/language"
)

// The languages that users are addressed in.
const (
	English = "en"
	German  = "de"
)

var languages = language.NewMatcher([]language.Tag{language.English, language.German})

// Language picks one by a locale such as de_AT, or by the value of Accept-Language.
func Language(wanted string) string {
	tag, _ := language.MatchStrings(languages, strings.ReplaceAll(wanted, "_", "-"))
	if base, _ := tag.Base(); base.String() == German {
		return German
	}
	return English
}
