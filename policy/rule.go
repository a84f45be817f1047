package policy

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/text"
)

// noAction is the action of a policy that has none with an effect. It still names its realms.
const noAction = "-"

// Rule is one Casbin rule: an action of a stored policy, a line of the rule file, or an open scope.
type Rule struct {
	// Source is the policy's name, or the file's name and the line's number. It is empty for an open scope.
	Source string
	Action Action
	Deny   bool

	scope, subject       string
	realms, keys, values patterns
	policy               *compiled // nil unless the rule comes from a stored policy
	id                   int
}

func (r *Rule) effect() string {
	if r.Deny {
		return "deny"
	}
	return "allow"
}

// row is the rule in the columns of the model's p.
func (r *Rule) row() []string {
	return []string{r.scope, r.subject, string(r.realms), r.Action.Name, string(r.keys), string(r.values), r.effect(), strconv.Itoa(r.id)}
}

// String writes the rule as a line of a rule file.
func (r *Rule) String() string {
	shown := func(p patterns) string { return strings.Join(p.words(), " ") }
	return strings.Join([]string{"p", r.scope, r.subject, shown(r.realms), r.Action.Name, shown(r.keys), shown(r.values), r.effect()}, ", ")
}

// patterns are separated by blanks. In each, * is a wildcard, unless the pattern starts with =.
type patterns string

// escapedLiteral starts a pattern that is percent-encoded, since it has a blank. No key has a control character.
const escapedLiteral = "=\x1f"

const anything patterns = "*"

// literally makes patterns of a stored policy's words, where only a * on its own is a wildcard.
func literally(words ...string) patterns {
	if slices.Contains(words, attributes.Wildcard) {
		return anything
	}
	literals := make([]string, len(words))
	for i, word := range words {
		literals[i] = "=" + word
		if strings.ContainsFunc(word, unicode.IsSpace) || strings.HasPrefix(literals[i], escapedLiteral) {
			literals[i] = escapedLiteral + url.PathEscape(word)
		}
	}
	return patterns(strings.Join(literals, " "))
}

// cutLiteral returns the text that a pattern stands for, or else the pattern itself.
func cutLiteral(pattern string) (word string, isLiteral bool) {
	if escaped, isEscaped := strings.CutPrefix(pattern, escapedLiteral); isEscaped {
		word, _ = url.PathUnescape(escaped) // One that is damaged stands for no text.
		return word, true
	}
	return strings.CutPrefix(pattern, "=")
}

func (p patterns) words() []string {
	words := strings.Fields(string(p))
	for i, word := range words {
		words[i], _ = cutLiteral(word)
	}
	return words
}

// covers treats Any as "some value": a grant covers it, and a denial only if it leaves no value.
func (p patterns) covers(value string, deny bool) bool {
	if value == Any {
		return !deny || p == anything
	}
	for pattern := range strings.FieldsSeq(string(p)) {
		literal, isLiteral := cutLiteral(pattern)
		if isLiteral && literal == value {
			return true
		}
		if !isLiteral && text.Glob(pattern, value) {
			return true
		}
	}
	return false
}

func (p patterns) names(value string) bool { return p != anything && slices.Contains(p.words(), value) }
