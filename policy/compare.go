package policy

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/realmkeep/realmkeep/resolver"
)

// conditionTest is an active condition, compiled.
type conditionTest struct {
	Condition
	negated bool
	// passes compares one text. On a list, one item that passes is enough.
	passes comparison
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
	t.passes, err = comparators[comparator](text.Compose(c.Value))
	return t, err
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
		passed, problem = t.compare(value, request.Time)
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

func (t conditionTest) compare(value resolver.Value, now time.Time) (bool, error) {
	items := []string{value.String()}
	if value.IsList() {
		items = value.Strings()
	}
	for _, item := range items {
		if passed, err := t.passes(text.Compose(item), now); passed || err != nil {
			return passed, err
		}
	}
	// A field that is no list may show one of several values, so nothing says that the others differ.
	if t.Comparator == "!contains" && !value.IsList() && value.String() != "" {
		return false, errors.New("is not a list")
	}
	return false, nil
}
