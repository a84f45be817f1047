package policy

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Every node compiles every policy at each change of the configuration, so one policy must not take long.
// Only Validate applies these limits: what is stored already still compiles.
const (
	// maxEntries counts a policy's actions, list entries, time ranges and conditions together.
	maxEntries = 10_000
	// maxAttributeWords counts keys and values. Each key is a Casbin rule, and each value is in every offer.
	maxAttributeWords = 2000
	// maxExpression bounds one pattern or compared value, since parsing some kinds takes more than linear time.
	maxExpression = 4096
	// maxPatternWeight bounds all patterns of a policy, where a few bytes may stand for megabytes of program.
	// It is enough for some 2,000 names with a dot in them.
	maxPatternWeight = 100_000
)

func (p Policy) checkSize() error {
	entries := slices.Concat(p.Realms, p.Resolvers, p.Users, p.AdminRealms, p.AdminUsers, p.Nodes)
	if len(entries)+len(p.Actions)+len(p.Clients)+len(p.Conditions)+strings.Count(p.Time, ",") > maxEntries {
		return fmt.Errorf("a policy has at most %d actions, entries, time ranges and conditions; use a group for many users", maxEntries)
	}
	expressions := slices.DeleteFunc(entries, func(item string) bool { return regexp.QuoteMeta(item) == item })
	words := 0
	for _, action := range p.Actions {
		expressions = append(expressions, action.Name)
		if action.Name == SetAttributes || action.Name == DeleteAttributes {
			words += len(strings.Fields(strings.ReplaceAll(action.Value, ":", " ")))
		}
	}
	if words > maxAttributeWords {
		return fmt.Errorf("a policy names at most %d keys and values of custom attributes", maxAttributeWords)
	}
	for i, condition := range p.Conditions {
		comparator := strings.TrimPrefix(condition.Comparator, "!")
		if !condition.Active {
			continue
		}
		if comparator != "in" && len(condition.Value) > maxExpression {
			return fmt.Errorf("condition %d: the value is longer than %d bytes", i+1, maxExpression)
		}
		if comparator == "matches" {
			expressions = append(expressions, condition.Value)
		}
	}
	return checkPatterns(expressions)
}

func checkPatterns(expressions []string) error {
	weight := 0
	for _, expression := range expressions {
		if len(expression) > maxExpression {
			return fmt.Errorf("the pattern %.40q is longer than %d bytes", expression, maxExpression)
		}
		// A sign is no part of a list's pattern, but it is of a condition's.
		bare, _ := cutExclusion(expression)
		weight += parsingWeight(expression)
		if weight <= maxPatternWeight { // Only then is it cheap enough to parse.
			weight += max(programWeight(expression), programWeight(bare))
		}
		if weight > maxPatternWeight {
			return fmt.Errorf("the patterns are too many or too large, from %.40q on; use fewer and smaller repetitions, or a group for many users", expression)
		}
	}
	return nil
}

// costlyToParse finds Unicode classes, and the ends of ranges that leave ASCII.
var costlyToParse = regexp.MustCompile(`\\[pP]|-\\x\{([[:xdigit:]]+)\}|-([^[:ascii:]])|-\\[x0-7]`)

// parsingWeight is read from the text, since parsing is itself the cost: to ignore case, the parser
// visits every character of a range.
func parsingWeight(expression string) int {
	const perPattern, perClass, charactersPerUnit = 20, 500, 8
	weight := perPattern + len(expression)
	for _, parts := range costlyToParse.FindAllStringSubmatch(expression, -1) {
		end, err := strconv.ParseUint(parts[1], 16, 21)
		if err != nil {
			end = 0o777 // The most that a short escape can name.
		}
		if parts[2] != "" {
			r, _ := utf8.DecodeRuneInString(parts[2])
			end = uint64(r)
		}
		weight += max(int(end)/charactersPerUnit, perClass*strings.Count(strings.ToLower(parts[0]), `\p`))
	}
	return weight
}

// programWeight is about the number of instructions. What is no expression has none.
func programWeight(expression string) int {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return 0
	}
	return treeWeight(tree)
}

func treeWeight(tree *syntax.Regexp) int {
	weight := 1 + len(tree.Rune)
	if tree.Op == syntax.OpCharClass {
		weight = 1 + len(tree.Rune)/8
	}
	for _, sub := range tree.Sub {
		weight += treeWeight(sub)
	}
	return weight * max(tree.Min, tree.Max, 1)
}
