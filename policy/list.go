package policy

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// list is a compiled list field, such as realm or user.
type list struct {
	include, exclude []entry
	ignoreCase       bool
}

type entry struct {
	text    string
	isLink  bool
	pattern *regexp.Regexp // nil if the text has nothing of a regular expression in it
}

// cutRepetition is what comma-separated text leaves of a{1,2}. It compiles, and would exclude nobody.
var cutRepetition = regexp.MustCompile(`\{\d*$`)

func cutExclusion(item string) (rest string, excluded bool) {
	if strings.HasPrefix(item, "!") || strings.HasPrefix(item, "-") {
		return strings.TrimSpace(item[1:]), true
	}
	return item, false
}

func parseList(items []string, ignoreCase bool) (list, error) {
	l := list{ignoreCase: ignoreCase}
	for _, item := range items {
		item, excluded := cutExclusion(item)
		e, err := l.parseEntry(item)
		if err != nil {
			return l, err
		}
		if excluded {
			l.exclude = append(l.exclude, e)
		} else {
			l.include = append(l.include, e)
		}
	}
	return l, nil
}

func (l list) parseEntry(item string) (entry, error) {
	switch {
	case cutRepetition.MatchString(item):
		return entry{}, fmt.Errorf("%q looks like a pattern that was cut at its comma; send the entries as a JSON list", item)
	case hasLinkPrefix(item) && strings.Contains(item, "*"):
		return entry{}, fmt.Errorf("%q: a group or role is named whole, without a pattern", item)
	case hasLinkPrefix(item):
		return entry{text: text.Fold(item), isLink: true}, nil
	case item == "*" || regexp.QuoteMeta(item) == item:
		return entry{text: l.normal(item)}, nil
	}
	pattern, err := wholeMatch(text.Compose(item), l.ignoreCase)
	return entry{text: l.normal(item), pattern: pattern}, err
}

func wholeMatch(expression string, ignoreCase bool) (*regexp.Regexp, error) {
	const unusable = "%q is not a regular expression that can be used: %w"
	// On its own first, or "a)|(b" would break out of the anchors.
	if _, err := regexp.Compile(expression); err != nil {
		return nil, fmt.Errorf(unusable, expression, err)
	}
	flags := ""
	if ignoreCase {
		flags = "i"
	}
	whole, err := regexp.Compile(`^(?` + flags + `:` + expression + `)$`)
	if err != nil {
		return nil, fmt.Errorf(unusable, expression, err)
	}
	return whole, nil
}

func (l list) normal(s string) string {
	if l.ignoreCase {
		return text.Fold(s)
	}
	return text.Compose(s)
}

func (l list) isEmpty() bool { return len(l.include)+len(l.exclude) == 0 }

func (l list) matches(value string) bool { return l.matchesPerson(value, nil) }

// matchesPerson is matches for a name whose owner may have groups and roles.
func (l list) matchesPerson(value string, has func(link string) bool) bool {
	if l.isEmpty() {
		return true
	}
	if value == Any {
		return len(l.include) > 0
	}
	normal := l.normal(value)
	hits := func(e entry) bool {
		if e.isLink {
			return has != nil && has(e.text)
		}
		return e.matches(value, normal)
	}
	return slices.ContainsFunc(l.include, hits) && !slices.ContainsFunc(l.exclude, hits)
}

func (e entry) matches(value, normal string) bool {
	return e.text == "*" || e.text == normal || e.pattern != nil && e.pattern.MatchString(text.Compose(value))
}

// mayMatch is false only if the list does not match a value, whatever groups and roles go with it.
func (l list) mayMatch(value string) bool {
	if l.isEmpty() || value == Any {
		return true
	}
	return slices.ContainsFunc(l.include, func(e entry) bool { return e.isLink || e.matches(value, l.normal(value)) })
}

// matchesTarget is matches for realm, resolver and user, where "" asks for all of them at once.
func (l list) matchesTarget(value string) bool {
	if value != "" {
		return l.matches(value)
	}
	hasStar := slices.ContainsFunc(l.include, func(e entry) bool { return e.text == "*" })
	return l.isEmpty() || hasStar && len(l.exclude) == 0
}

// literals returns, folded, the only values that can match, or nil if they cannot be listed.
func (l list) literals() []string {
	var values []string
	for _, e := range l.include {
		if e.text == "*" || e.pattern != nil || e.isLink {
			return nil
		}
		values = append(values, text.Fold(e.text))
	}
	return values
}

// Unmatched returns the entries of a list field that match none of some names. It passes over stars, groups and roles.
func Unmatched(entries, names []string, ignoreCase bool) (unmatched []string) {
	for _, item := range entries {
		item, _ = cutExclusion(item)
		one, err := parseList([]string{item}, ignoreCase)
		if err == nil && item != "*" && !hasLinkPrefix(item) && !slices.ContainsFunc(names, one.matches) {
			unmatched = append(unmatched, item)
		}
	}
	return unmatched
}

// UnknownGroups returns the entries of a list field that name another group than those of some GroupLinks.
func UnknownGroups(entries, links []string) (unknown []string) {
	for _, item := range entries {
		item, _ = cutExclusion(item)
		if link := text.Fold(item); strings.HasPrefix(link, GroupLink("")) && !slices.Contains(links, link) {
			unknown = append(unknown, item)
		}
	}
	return unknown
}

// clientList is the compiled field client.
type clientList struct {
	include, exclude []netip.Prefix
}

func parseClients(items []string) (clientList, error) {
	var l clientList
	for _, item := range items {
		item, excluded := cutExclusion(item)
		networks := []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("::/0")}
		if item != "*" {
			network, err := text.Network(item)
			if err != nil {
				return l, fmt.Errorf("client: %q %w", item, ErrBadClient)
			}
			networks = []netip.Prefix{network}
		}
		if excluded {
			l.exclude = append(l.exclude, networks...)
		} else {
			l.include = append(l.include, networks...)
		}
	}
	return l, nil
}

func (l clientList) matches(client netip.Addr) bool {
	if len(l.include)+len(l.exclude) == 0 {
		return true
	}
	holds := func(network netip.Prefix) bool { return network.Contains(client) }
	return slices.ContainsFunc(l.include, holds) && !slices.ContainsFunc(l.exclude, holds)
}
