package realm

import (
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// minDigits is the shortest number that is also looked for as a phone's.
	minDigits = 3
	// localDigits is how much of a number's end stays the same, with and without its country's code.
	localDigits = 7
)

var (
	nameFields  = []string{resolver.FieldName, "givenname", "surname", "displayname", "email"}
	phoneFields = []string{"mobile", "phone"}
	numberPart  = regexp.MustCompile(`^[0-9+()./-]+$`)
)

// Words are what somebody has typed into a search box. A user matches if each word is part of their login, a
// name or their address, or is a part of their phone number however that is spaced.
type Words []word

type word struct {
	// pattern is folded, and digits is empty unless the word may be a phone number.
	pattern, digits string
}

// ParseWords splits at blanks and commas, but keeps the parts of a number together.
func ParseWords(typed string) Words {
	var parts []string
	inNumber := false
	for _, part := range text.Words(text.Fold(typed)) {
		isNumber := numberPart.MatchString(part)
		if isNumber && inNumber {
			parts[len(parts)-1] += " " + part
		} else {
			parts = append(parts, part)
		}
		inNumber = isNumber
	}
	var words Words
	for _, part := range parts {
		next := word{pattern: "*" + part + "*"}
		if digits := digitsOf(part); len(digits) >= minDigits && numberPart.MatchString(strings.ReplaceAll(part, " ", "")) {
			next.digits = digits
		}
		if !text.MatchesAll(part) {
			words = append(words, next)
		}
	}
	return words
}

// digitsOf leaves out the zeros that are dialled only from some places, as in 030 and +49 (0)30.
func digitsOf(number string) string {
	digits := strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, strings.ReplaceAll(number, "(0)", ""))
	if significant := strings.TrimLeft(digits, "0"); len(significant) >= minDigits {
		return significant
	}
	return digits
}

// Match reports whether a user has all the words.
func (words Words) Match(user resolver.User) bool {
	return !slices.ContainsFunc(words, func(w word) bool { return !w.matches(user) })
}

func (w word) matches(user resolver.User) bool {
	has := func(fields []string, test func(string) bool) bool {
		return slices.ContainsFunc(fields, func(field string) bool {
			value, _ := user.Get(field)
			return slices.ContainsFunc(value.Strings(), test)
		})
	}
	isInName := has(nameFields, func(name string) bool { return text.Glob(w.pattern, text.Fold(name)) })
	return isInName || w.digits != "" && has(phoneFields, w.isInNumber)
}

func (w word) isInNumber(number string) bool {
	stored := digitsOf(number)
	lacksCountry := len(stored) >= localDigits && strings.HasSuffix(w.digits, stored)
	return lacksCountry || strings.Contains(stored, w.digits)
}

// hints returns what a store can narrow its search by.
func (words Words) hints(schema resolver.Schema) (hints []resolver.Alternatives) {
	for _, w := range words {
		alternatives := resolver.Alternatives{resolver.FieldName: w.pattern}
		end := w.digits[max(len(w.digits)-localDigits, 0):]
		for field := range schema.Fields {
			if slices.Contains(nameFields, field) {
				alternatives[field] = w.pattern
			} else if end != "" && slices.Contains(phoneFields, field) {
				alternatives[field] = text.Scattered(end)
			}
		}
		hints = append(hints, alternatives)
	}
	return hints
}
