package policy

import (
	"cmp"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

var sam = resolver.Fields{
	"dept": resolver.Text("it"), "age": resolver.Text("30"),
	"groups": resolver.List("staff", `cn=Vale\2C Zoë (ext),dc=example`),
}

// ask is sam of campus listing users, on a Friday at 18:00:30.
func ask() Request {
	return Request{
		Scope: ScopeUser, Action: UserList, Realm: "campus", Resolver: "staff", RealmResolvers: []string{"staff", "flat"}, User: "sam",
		Key: Any, Value: Any, Client: netip.MustParseAddr("192.0.2.7"), Header: http.Header{"X-Portal": {"b"}},
		Time: time.Date(2026, 12, 18, 18, 0, 30, 0, time.UTC), Node: "one",
		UserInfo: func(key string) (resolver.Value, bool, error) {
			value, found := sam[key]
			return value, found, nil
		},
	}
}

func compile(t testing.TB, rules string, policies ...Policy) *Engine {
	t.Helper()
	for i := range policies {
		p := &policies[i]
		p.Name, p.Active, p.Scope, p.Priority = "p"+string(rune('a'+i)), true, cmp.Or(p.Scope, ScopeUser), cmp.Or(p.Priority, 1)
		if p.Actions == nil {
			p.Actions = ParseActions(UserList)
		}
	}
	return testrig.Must(Compile(policies, testrig.Must(ParseRuleFile("f", []byte(rules)))(t)))(t)
}

func when(section, key, comparator, value string, ifMissing ...string) Policy {
	return Policy{Conditions: []Condition{{section, key, comparator, value, true, strings.Join(ifMissing, "")}}}
}

func TestWhatMatches(t *testing.T) {
	l := strings.Fields
	for want, policies := range map[bool][]Policy{
		true: {
			{}, {Realms: l("CAMPUS")}, {Realms: l("other c.*s")}, {Users: l("* !bo")}, {Users: l("SAM"), UserCaseInsensitive: true},
			{Resolvers: l("flat"), CheckAllResolvers: true}, {Clients: l("192.0.2.0/24 -192.0.2.8")}, {Nodes: l("one")},
			{Time: "Mon-Fri: 8-18"}, {Time: "Sat: 9:30-12, thu-MON: 17:59-24"}, {Actions: ParseActions("user.*")}, {Actions: ParseActions("*, a(")},
			when("userinfo", "dept", "in", `law, "it"`), when("userinfo", "age", ">", "9"), when("userinfo", "groups", "!contains", "sta"),
			when("userinfo", "groups", "contains", `CN=Vale\, Zoë (ext), dc=example`), when("userinfo", "shoe", "!equals", "1", missingIsTrue),
			when(SectionHeader, "x-portal", "matches", "a|b"),
		},
		false: {
			{Realms: l("camp")}, {Users: l("SAM")}, {Users: l("!bo")}, {Users: l("sam -s.*")}, {Users: l("s|x")}, {Resolvers: l("flat")},
			{Clients: l("!198.51.100.1")}, {Clients: l("::/0")}, {Nodes: l("two")}, {Time: "Fri: 8-17:59"}, {Time: "Sat-Thu: 0-24"},
			{Actions: ParseActions("*, !userlist")}, {Actions: ParseActions("enrollTOTP")},
			when("userinfo", "dept", "matches", "i"), when("userinfo", "dept", "contains", "i"), when("userinfo", "age", "<", "30"),
			when("userinfo", "groups", "!in", "staff"), when("userinfo", "shoe", "!equals", "1", missingIsFalse),
			{Realms: l("other"), Conditions: when("userinfo", "shoe", "equals", "1").Conditions},
		},
	} {
		for _, p := range policies {
			if decision, err := compile(t, "", p).Decide(ask()); decision.Allowed != want || err != nil {
				t.Errorf("%+v: got %t, %v", p, decision.Allowed, err)
			}
		}
	}
}

func TestWhatCannotBeEvaluatedRefusesDespiteAnotherGrant(t *testing.T) {
	for _, p := range []Policy{
		when("userinfo", "shoe", "equals", "1"), when(SectionHeader, "X-None", "!equals", "1"),
		when("userinfo", "dept", "<", "1"), when("userinfo", "dept", "!contains", "x"),
	} {
		decision, err := compile(t, "", Policy{}, p).Decide(ask())
		if _, refused := errors.AsType[*ConditionError](err); !refused || decision.Allowed {
			t.Errorf("%+v: got %t, %v", p, decision.Allowed, err)
		}
	}
}

func TestAStarGrantsOnlyPermissions(t *testing.T) {
	for _, e := range []*Engine{compile(t, ""), compile(t, "", Policy{Actions: ParseActions("*")}), compile(t, "p, user, *, *, *, *, *, allow")} {
		for _, d := range Definitions(ScopeUser) {
			request := ask()
			request.Action = d.Name
			if got := testrig.Must(e.Decide(request))(t).Allowed; got != (d.kind == permission) {
				t.Errorf("%s: got %t", d.Name, got)
			}
		}
	}
}

func TestTheLowestPriorityWinsAndThenTheStrictest(t *testing.T) {
	mode := func(value string, priority int) Policy {
		return Policy{Scope: ScopeWebUI, Actions: ParseActions("login_mode=" + value), Priority: priority}
	}
	request := ask()
	request.Scope, request.Action = ScopeWebUI, LoginMode
	for want, policies := range map[string][]Policy{
		LoginUserStore: {mode("disable", 2), mode("userstore", 1)},
		LoginMFA:       {mode("userstore", 1), mode("privacyIDEA", 1), mode("disable", 2)},
		LoginDisabled:  {mode("eduMFA", 3), mode("disable", 3)},
	} {
		if got := testrig.Must(compile(t, "", policies...).Decide(request))(t).Value(""); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRuleFiles(t *testing.T) {
	for rules, want := range map[string]bool{
		"p, user, bo@campus, *, userlist, *, *, deny":                                           true,
		"p, user, sam@Campus, *, *, *, *, deny":                                                 false,
		`p, user, *, "other,campus", userlist, *, *, deny`:                                      false,
		"p, user, bo@campus, *, userlist, *, *, allow":                                          false,
		"\ufeffg,sam@campus,role:a,,\r\ng,role:a,role:b\r\np,user,role:b,camp*,*,*,*,allow\r\n": true,
		"p, user, *, *, *, *, *, allow\np, user, *, other campus, userlist, *, *, deny":         false,
	} {
		if got := testrig.Must(compile(t, rules).Decide(ask()))(t).Allowed; got != want {
			t.Errorf("%q: got %t", rules, got)
		}
	}
	for _, line := range []string{"p, user, *, *, userlsit, *, *, deny", "p, user, *, *, userlist, *, *, Deny", "p; user; *", "g, a, b", "p, user, sam, *, *, *, *, deny"} {
		if _, err := ParseRuleFile("f", []byte("# first\n"+line)); err == nil || !strings.HasPrefix(err.Error(), "f:2: ") {
			t.Errorf("%q: got %v", line, err)
		}
	}
}

func TestAnInertPolicyNeedNotCompileAndStillClosesItsScope(t *testing.T) {
	broken := Policy{Users: []string{"(?<=a)b"}, Actions: ParseActions("enrollTOTP")}
	if testrig.Must(compile(t, "", broken).Decide(ask()))(t).Allowed {
		t.Error("the scope is open")
	}
	broken.Scope, broken.Active, broken.Actions = ScopeUser, true, ParseActions("enrollTOTP, userlist")
	if _, err := Compile([]Policy{broken}, RuleFile{}); err == nil {
		t.Error("a policy with an effect was passed over")
	}
}

// Several requests go to one engine, so that later ones meet what it remembers of earlier ones.
func TestTheIndexAndItsMemoryChangeNoAnswer(t *testing.T) {
	names := rapid.SampledFrom([]string{"a", "A", "b"})
	lists := rapid.OneOf(rapid.Just([]string(nil)), rapid.SliceOfN(rapid.OneOf(names, rapid.SampledFrom([]string{"*", "!a", "a.*", "group:a", "!group:a"})), 0, 2))
	grants := rapid.SampledFrom([]string{SetAttributes + "=:a: *", SetAttributes + "=:*: a", SetAttributes + "=:*: *"})
	asked := rapid.OneOf(rapid.Just("a"), names, rapid.SampledFrom([]string{"", Any}))
	testrig.Property(t, func(rt *rapid.T) {
		scope := rapid.SampledFrom([]string{ScopeAdmin, ScopeUser}).Draw(rt, "scope")
		var policies []Policy
		for range 4 {
			p := Policy{Scope: scope, Actions: ParseActions(grants.Draw(rt, "grant")), Active: true, UserCaseInsensitive: rapid.Bool().Draw(rt, "case"), CheckAllResolvers: rapid.Bool().Draw(rt, "all")}
			for _, field := range rapid.SliceOfN(rapid.IntRange(0, 5), 0, 2).Draw(rt, "fields") {
				*[]*[]string{&p.Realms, &p.Resolvers, &p.Users, &p.AdminRealms, &p.AdminUsers, &p.Nodes}[field] = lists.Draw(rt, "list")
			}
			if rapid.Bool().Draw(rt, "condition") {
				p.Conditions = []Condition{{SectionHeader, "H", "equals", names.Draw(rt, "value"), true, ""}, {SectionUserInfo, "b", "equals", "", rapid.Bool().Draw(rt, "guards"), ""}}
			}
			policies = append(policies, p)
		}
		rules := rapid.SampledFrom([]string{"", "p, " + scope + ", group:a, a, *, *, *, deny", "p, " + scope + ", *, *, " + SetAttributes + ", A*, *, deny"})
		e := testrig.Must(Compile(policies, testrig.Must(ParseRuleFile("f", []byte(rules.Draw(rt, "rules"))))(t)))(t)
		everything := testrig.Must(newEnforcer(e.rules, e.roles))(t)
		request := Request{Scope: scope, Action: SetAttributes, Key: Any, Value: Any, RealmResolvers: []string{"a"}, Realm: "a", AdminRealm: "a", AdminUser: "a"}
		for range 20 {
			*rapid.SampledFrom([]*string{&request.Realm, &request.Resolver, &request.User, &request.AdminRealm, &request.AdminUser, &request.Node, &request.Key, &request.Key, &request.Value}).Draw(rt, "field") = asked.Draw(rt, "name")
			request.Header = http.Header{"H": rapid.SliceOfN(names, 0, 1).Draw(rt, "header")}
			link := GroupLink(names.Draw(rt, "group"))
			request.AdminLinks = func() ([]string, error) { return []string{link}, nil }
			request.UserLinks = request.AdminLinks
			want, _, wantErr := e.enforce(everything, testrig.Must(e.roles.subjectOf(request.caller()))(t), request)
			if got, err := e.Decide(request); got.Allowed != want.Allowed || !slices.Equal(got.Rules, want.Rules) || (err == nil) != (wantErr == nil) {
				rt.Fatalf("got %v and %v, where Casbin with all rules gives %v and %v", got, err, want, wantErr)
			}
		}
	})
}
