package policy

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// conditionTest is an active condition, compiled.
type conditionTest struct {
	Condition
	negated bool
	// passes compares one text. On a list, one item that passes is enough.
	passes func(string) (bool, error)
}

func compileCondition(c Condition) (conditionTest, error) {
	t := conditionTest{Condition: c}
	switch {
	case Sections()[c.Section] == "":
		return t, fmt.Errorf("the section %q is not supported; use %q or %q", c.Section, SectionUserInfo, SectionHeader)
	case Comparators()[c.Comparator] == "":
		return t, fmt.Errorf("the comparator %q is not supported", c.Comparator)
	case c.Key == "":
		return t, errors.New("the key is empty")
	case !slices.Contains([]string{"", missingIsTrue, missingIsFalse, missingRefuses}, c.IfMissing):
		return t, fmt.Errorf("the sixth element must be %s, %s or %s", missingIsTrue, missingIsFalse, missingRefuses)
	}
	comparator, negated := strings.CutPrefix(c.Comparator, "!")
	var err error
	t.negated = negated
	t.passes, err = compileComparison(comparator, c.Value)
	return t, err
}

func compileComparison(comparator, value string) (func(string) (bool, error), error) {
	switch comparator {
	case "in":
		reader := csv.NewReader(strings.NewReader(value))
		reader.TrimLeadingSpace, reader.LazyQuotes = true, true
		lines, err := reader.ReadAll()
		if err != nil {
			return nil, fmt.Errorf("%q is not a comma-separated list", value)
		}
		items := slices.Concat(lines...)
		for i := range items {
			items[i] = strings.TrimSpace(items[i])
		}
		return func(s string) (bool, error) { return slices.Contains(items, s), nil }, nil
	case "matches":
		pattern, err := wholeMatch(value, false)
		return func(s string) (bool, error) { return pattern.MatchString(s), nil }, err
	case "<", ">":
		limit, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64)
		if err != nil {
			return nil, fmt.Errorf("%s needs an integer, not %q", comparator, value)
		}
		return func(s string) (bool, error) {
			n, err := strconv.ParseInt(strings.TrimSpace(s), 10, 64)
			if err != nil {
				return false, errors.New("is not an integer")
			}
			return comparator == "<" && n < limit || comparator == ">" && n > limit, nil
		}, nil
	}
	return equalTo(value), nil
}

// equalTo compares distinguished names as such, since servers spell and escape them in different ways.
func equalTo(value string) func(string) (bool, error) {
	want, err := ldap.ParseDN(value)
	isDN := err == nil && len(want.RDNs) > 1
	return func(s string) (bool, error) {
		if s == value || !isDN {
			return s == value, nil
		}
		got, err := ldap.ParseDN(s)
		return err == nil && want.EqualFold(got), nil
	}
}

// holds evaluates the condition. It returns a *ConditionError if the request must be refused.
func (t conditionTest) holds(policy string, request *Request) (bool, error) {
	var value resolver.Value
	var found bool
	switch {
	case t.Section == SectionHeader && request.Header == nil, t.Section == SectionUserInfo && request.User == Any:
		return true, nil
	case t.Section == SectionHeader:
		lines := request.Header.Values(t.Key)
		value, found = resolver.Text(strings.Join(lines, ", ")), len(lines) > 0
	case request.UserInfo == nil, request.User == "": // It limits the policy to some users, as the field user does.
		return false, nil
	default:
		var err error
		if value, found, err = request.UserInfo(t.Key); err != nil {
			return false, err
		}
	}
	passed, problem := false, errors.New("is missing")
	if found {
		passed, problem = t.compare(value)
	}
	switch {
	case problem == nil:
		return passed != t.negated, nil
	case !found && (t.IfMissing == missingIsTrue || t.IfMissing == missingIsFalse):
		return t.IfMissing == missingIsTrue, nil
	case request.Lenient && t.Section == SectionUserInfo:
		return false, nil
	}
	return false, &ConditionError{Policy: policy, Condition: t.Condition, Problem: problem.Error()}
}

func (t conditionTest) compare(value resolver.Value) (bool, error) {
	items := []string{value.String()}
	if value.IsList() {
		items = value.Strings()
	}
	for _, item := range items {
		if passed, err := t.passes(item); passed || err != nil {
			return passed, err
		}
	}
	// A field that is no list may show one of several values, so nothing says that the others differ.
	if t.Comparator == "!contains" && !value.IsList() && value.String() != "" {
		return false, errors.New("is not a list")
	}
	return false, nil
}
