package mfalink

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/policy"
)

// This file knows what eduMFA stores without a word, and then reads otherwise or fails on.

var (
	theirNames       = regexp.MustCompile(`^[a-zA-Z0-9_. -]+$`)
	theirSections    = []string{policy.SectionUserInfo, policy.SectionHeader, "token", "tokeninfo", "HTTP Environment"}
	theirComparators = []string{"equals", "!equals", "contains", "!contains", "in", "!in", "matches", "!matches", "<", ">"}
	// foreignPattern finds what Python's expressions lack, or cannot have behind the anchor that eduMFA adds.
	foreignPattern = regexp.MustCompile(`\(\?[imsU-]+\)|\\[pPQz]|\[\[:|\\x\{`)
	dayRange       = regexp.MustCompile(`(?i)([a-z]{3})\s*-\s*([a-z]{3})`)
)

// misreadingOf says why eduMFA would not read a policy as this service does, or returns "".
func misreadingOf(p policy.Policy) string {
	switch {
	case !theirNames.MatchString(p.Name):
		return "its names have only a-z, A-Z, digits, blanks, _, . and -"
	case slices.Contains([]string{"enable", "disable", "export", "import"}, p.Name):
		return "the name is one of its routes"
	case p.UserCaseInsensitive && len(p.Users)+len(p.AdminUsers) > 0:
		return "it has no user_case_insensitive"
	case slices.ContainsFunc(p.Clients, func(client string) bool { return strings.Contains(client, "*") }):
		return "it takes no * for a client"
	}
	return cmp.Or(misreadAction(p), misreadList(p), misreadCondition(p), misreadDays(p.Time))
}

func misreadAction(p policy.Policy) string {
	seen := map[string]bool{}
	for _, action := range p.Actions {
		switch {
		case strings.Contains(action.String(), ","):
			return fmt.Sprintf("it splits the action %s at its comma", action.Name)
		case foreignPattern.MatchString(action.Name):
			return fmt.Sprintf("it cannot use the pattern %q", action.Name)
		case seen[action.Name]:
			return fmt.Sprintf("it keeps only the last %s", action.Name)
		case action.Name == policy.SetAttributes && attributes.FromEduMFA(action.Value) != action.Value:
			return "it splits a rule for attributes at every colon"
		}
		seen[action.Name] = true
	}
	return ""
}

func misreadList(p policy.Policy) string {
	for _, item := range slices.Concat(p.Realms, p.Resolvers, p.Users, p.AdminRealms, p.AdminUsers, p.Nodes) {
		bare := strings.TrimLeft(item, "!- ")
		switch {
		case strings.HasPrefix(bare, "group:"), strings.HasPrefix(bare, "role:"):
			return fmt.Sprintf("%s matches nobody there", bare)
		case strings.Contains(item, ","):
			return fmt.Sprintf("it splits %q at its comma", item)
		case foreignPattern.MatchString(item):
			return fmt.Sprintf("it cannot use the pattern %q", item)
		}
	}
	return ""
}

func misreadCondition(p policy.Policy) string {
	for _, c := range p.Conditions {
		switch {
		case !c.Active:
		case c.IfMissing != "" && c.IfMissing != "raise_error":
			return "its conditions have no sixth element"
		case !slices.Contains(theirSections, c.Section):
			return fmt.Sprintf("it has no section %q", c.Section)
		case !slices.Contains(theirComparators, c.Comparator):
			return fmt.Sprintf("it has no comparator %q", c.Comparator)
		case strings.HasSuffix(c.Comparator, "matches") && foreignPattern.MatchString(c.Value):
			return fmt.Sprintf("it cannot use the pattern %q", c.Value)
		}
	}
	return ""
}

func misreadDays(ranges string) string {
	const week = "mon tue wed thu fri sat sun"
	for _, days := range dayRange.FindAllStringSubmatch(strings.ToLower(ranges), -1) {
		if strings.Index(week, days[1]) > strings.Index(week, days[2]) {
			return fmt.Sprintf("%s never matches there", days[0])
		}
	}
	return ""
}
