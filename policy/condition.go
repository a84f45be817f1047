package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Where a condition looks.
const (
	SectionUserInfo = "userinfo"
	SectionHeader   = "HTTP Request header"
)

const (
	missingIsTrue  = "condition_is_true"
	missingIsFalse = "condition_is_false"
	missingRefuses = "raise_error"
)

// Condition narrows a policy. In JSON it is [section, key, comparator, value, active] or that and IfMissing.
type Condition struct {
	Section, Key, Comparator, Value string
	Active                          bool
	// IfMissing is condition_is_true or condition_is_false. Otherwise missing data refuses the request.
	IfMissing string
}

// MarshalJSON writes the list form.
func (c Condition) MarshalJSON() ([]byte, error) {
	items := []any{c.Section, c.Key, c.Comparator, c.Value, c.Active}
	if c.IfMissing != "" {
		items = append(items, c.IfMissing)
	}
	return json.Marshal(items)
}

// UnmarshalJSON reads the list form. A number or boolean is read as its text.
func (c *Condition) UnmarshalJSON(data []byte) error {
	malformed := errors.New("a condition is a list: [section, key, comparator, value, active]")
	var items []json.RawMessage
	if json.Unmarshal(data, &items) != nil || len(items) < 5 || len(items) > 6 {
		return malformed
	}
	var texts [6]string
	for i, item := range items {
		if item[0] == '[' || item[0] == '{' {
			return malformed
		}
		if json.Unmarshal(item, &texts[i]) != nil {
			texts[i] = string(item)
		}
		if !text.Storable(texts[i]) {
			return malformed
		}
	}
	active, ok := text.Bool(texts[4])
	if !ok {
		return errors.New("a condition's fifth element, active, must be true or false")
	}
	*c = Condition{texts[0], texts[1], texts[2], texts[3], active, texts[5]}
	return nil
}

// Sections describes where a condition can look.
func Sections() map[string]string {
	return map[string]string{
		SectionUserInfo: "A field of the user acted on, or else one of their custom attributes.",
		SectionHeader:   "A header of the request.",
	}
}

// Comparators describes how a condition can compare.
func Comparators() map[string]string {
	return map[string]string{
		"equals":            "It is the value.",
		"!equals":           "It is not the value.",
		"contains":          "It is a list that has the value.",
		"!contains":         "It is a list that lacks the value.",
		"in":                "It is one of the comma-separated values.",
		"!in":               "It is none of the comma-separated values.",
		"matches":           "The regular expression matches all of it.",
		"!matches":          "The regular expression does not match all of it.",
		"string_contains":   "It has the value somewhere in it, in any case.",
		"!string_contains":  "It does not have the value in it, in any case.",
		"date_before":       "It is a date or time before the value, such as 2026-03-31.",
		"!date_before":      "It is a date or time that is not before the value.",
		"date_after":        "It is a date or time after the value.",
		"!date_after":       "It is a date or time that is not after the value.",
		"date_within_last":  "It is a date or time no longer ago than the value, such as 7d.",
		"!date_within_last": "It is a date or time longer ago than the value.",
		"<":                 "It is an integer below the value.",
		">":                 "It is an integer above the value.",
	}
}

// ConditionError refuses a request because a policy's condition cannot be evaluated for it.
type ConditionError struct {
	Policy    string
	Condition Condition
	Problem   string
}

func (e *ConditionError) Error() string {
	return fmt.Sprintf("the policy %q has a condition on the %s %q, which %s",
		e.Policy, strings.Replace(e.Condition.Section, SectionUserInfo, "user's field", 1), e.Condition.Key, e.Problem)
}
