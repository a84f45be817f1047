package policy

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/text"
)

// comparison tests one text. Its error says what the text is not, as in "is not an integer".
type comparison func(s string, now time.Time) (bool, error)

// comparators compile a condition's value. They are those of Comparators, without the !.
var comparators = map[string]func(value string) (comparison, error){
	"equals":           equalTo,
	"contains":         equalTo, // Each item of a list is compared.
	"in":               oneOf,
	"matches":          matching,
	"string_contains":  containing,
	"<":                integerTest(func(n, limit int64) bool { return n < limit }),
	">":                integerTest(func(n, limit int64) bool { return n > limit }),
	"date_before":      dateTest(time.Time.Before),
	"date_after":       dateTest(time.Time.After),
	"date_within_last": withinLast,
}

func textTest(passes func(string) bool) comparison {
	return func(s string, _ time.Time) (bool, error) { return passes(s), nil }
}

// equalTo compares distinguished names as such, since servers spell and escape them in different ways.
func equalTo(value string) (comparison, error) {
	want, err := ldap.ParseDN(value)
	isDN := err == nil && len(want.RDNs) > 1
	return textTest(func(s string) bool {
		if s == value || !isDN {
			return s == value
		}
		got, err := ldap.ParseDN(s)
		return err == nil && want.EqualFold(got)
	}), nil
}

func oneOf(value string) (comparison, error) {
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
	return textTest(func(s string) bool { return slices.Contains(items, s) }), nil
}

func matching(value string) (comparison, error) {
	pattern, err := wholeMatch(value, false)
	if err != nil {
		return nil, err
	}
	return textTest(pattern.MatchString), nil
}

func containing(value string) (comparison, error) {
	part := text.Fold(value)
	return textTest(func(s string) bool { return strings.Contains(text.Fold(s), part) }), nil
}

func integerTest(passes func(n, limit int64) bool) func(string) (comparison, error) {
	return func(value string) (comparison, error) {
		limit, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64)
		if err != nil {
			return nil, fmt.Errorf("< and > need an integer, not %q", value)
		}
		return func(s string, _ time.Time) (bool, error) {
			n, err := strconv.ParseInt(strings.TrimSpace(s), 10, 64)
			if err != nil {
				return false, errors.New("is not an integer")
			}
			return passes(n, limit), nil
		}, nil
	}
}

var errNoDate = errors.New("is not a date")

func dateTest(passes func(when, limit time.Time) bool) func(string) (comparison, error) {
	return func(value string) (comparison, error) {
		limit, ok := text.Time(value)
		if !ok {
			return nil, fmt.Errorf("%q is not a date or a time such as 2026-03-31 or 2026-03-31T12:00Z", value)
		}
		return func(s string, _ time.Time) (bool, error) {
			when, ok := text.Time(s)
			if !ok {
				return false, errNoDate
			}
			return passes(when, limit), nil
		}, nil
	}
}

func withinLast(value string) (comparison, error) {
	period, err := text.Period(value)
	return func(s string, now time.Time) (bool, error) {
		when, ok := text.Time(s)
		if !ok {
			return false, errNoDate
		}
		return !when.Before(now.Add(-period)), nil
	}, err
}
