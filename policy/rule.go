package policy

import (
	"slices"
	"strconv"
	"strings"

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

const anything patterns = "*"

// literally makes patterns of a stored policy's words, where only a * on its own is a wildcard.
func literally(words ...string) patterns {
	if slices.Contains(words, attributes.Wildcard) {
		return anything
	}
	return patterns("=" + strings.Join(words, " ="))
}

func (p patterns) words() []string {
	words := strings.Fields(string(p))
	for i, word := range words {
		words[i] = strings.TrimPrefix(word, "=")
	}
	return words
}

// covers treats Any as "some value": a grant covers it, and a denial only if it leaves no value.
func (p patterns) covers(value string, deny bool) bool {
	if value == Any {
		return !deny || p == anything
	}
	for pattern := range strings.FieldsSeq(string(p)) {
		literal, isLiteral := strings.CutPrefix(pattern, "=")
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
