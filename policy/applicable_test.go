package policy

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
)

func TestWhatAnAdministratorsRightsRestOn(t *testing.T) {
	onDesk := []Condition{{Section: SectionUserInfo, Key: "desk", Comparator: "equals", Value: "north"}}
	kim := Request{Scope: ScopeAdmin, AdminRealm: "helpdesk", AdminUser: "kim", Realm: "campus", Resolver: "staff", User: Any,
		AdminLinks: func() ([]string, error) { return []string{RoleLink("clerk")}, nil }}
	for name, c := range map[string]struct {
		policy Policy
		reads  bool
	}{
		"hers":                 {Policy{AdminUsers: []string{"kim"}}, true},
		"her role's":           {Policy{AdminUsers: []string{"role:Clerk"}}, true},
		"for some hours":       {Policy{Time: "Sun: 1-2", Clients: []string{"192.0.2.1"}}, true},
		"that does not parse":  {Policy{Realms: []string{"a("}}, true},
		"another role's":       {Policy{AdminUsers: []string{"role:chief"}}, false},
		"that excludes her":    {Policy{AdminUsers: []string{"*", "!kim"}}, false},
		"for another realm":    {Policy{Realms: []string{"guests"}}, false},
		"for another resolver": {Policy{Resolvers: []string{"flat"}}, false},
	} {
		p := c.policy
		p.Name, p.Scope, p.Conditions, p.Users = name, ScopeAdmin, onDesk, []string{"*", "!group:VIP"}
		own := testrig.Must(testrig.Must(Compile([]Policy{p}, RuleFile{}))(t).Applicable(kim))(t)
		if (own.ReadingKey("desk") == name) != c.reads || (own.ReadingLink(GroupLink("vip")) == name) != c.reads || own.ReadingKey("floor") != "" {
			t.Errorf("a policy %s: want it to count: %v", name, c.reads)
		}
	}
}

func TestARenameThatAListCouldComeToMatch(t *testing.T) {
	for _, c := range []struct {
		list, oldName, newName string
		gains                  bool
	}{
		{"", "a", "b", false}, {"*", "a", "b", false}, {"a, b", "a", "b", false}, {"a", "a", "b", false},
		{"b.*", "a", "bo", true}, {"*, !a", "a", "b", true}, {"group:g, !a", "a", "b", true}, {"b, !b", "a", "b", false},
	} {
		if got := testrig.Must(parseList(text.List(c.list), false))(t).gains(c.oldName, c.newName); got != c.gains {
			t.Errorf("%q from %s to %s: got %v", c.list, c.oldName, c.newName, got)
		}
	}
}
