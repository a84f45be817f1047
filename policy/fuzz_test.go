package policy

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/policies"
)

func FuzzPolicy(f *testing.F) {
	f.Add(uint8(0), "*, !deleteuser, password_min_length = 12", "*\n-root\ngroup:staff", "10.0.0.0/8 !10.1.2.3 ::ffff:1.2.3.4/120", `[["userinfo","dept","in","it, \"a,b\"",true]]`, "sam")
	f.Add(uint8(1), `user.*, set_custom_user_attributes=:a: x\,y * :*: z`, "s.m\n!S[a-c]{1,2}", "*", `[["userinfo","age",">",18,"1","condition_is_true"]]`, "Sam")
	f.Add(uint8(2), "login_mode=privacyidea,logout_time=5", "a)|(b", "", `[["HTTP Request header","X","!matches","(?i)a+",true]]`, "b")
	f.Add(uint8(3), "userlist,a\x00b", `\Qa`, "fe80::1%eth0", `[]`, "a")
	f.Add(uint8(4), "userlist", "SAM\nx|y", "", `[["userinfo","dept","equals","cn=#04847fffffff,dc=b",false]]`, "xy")
	f.Add(uint8(0), "userlist", "sam\nx|y", "", `[]`, "xy")
	f.Fuzz(func(t *testing.T, kind uint8, actions, users, clients, conditions, user string) {
		p := Policy{
			Name: "p", Scope: []string{ScopeAdmin, ScopeUser, ScopeWebUI, "enrollment"}[kind%4], UserCaseInsensitive: kind&4 != 0, Priority: 1, Active: true,
			Actions: ParseActions(actions), Users: strings.FieldsFunc(users, func(r rune) bool { return r == '\n' }), Clients: strings.Fields(clients),
		}
		checkActions(t, actions, p.Actions)
		if json.Unmarshal([]byte(conditions), &p.Conditions) != nil {
			p.Conditions = nil
		}
		var stored []Condition
		if err := json.Unmarshal(testrig.Must(json.Marshal(p.Conditions))(t), &stored); err != nil || !slices.Equal(stored, p.Conditions) {
			t.Fatalf("%+v reads back as %+v, %v", p.Conditions, stored, err)
		}
		if p.Validate() != nil {
			return
		}
		engine := testrig.Must(Compile([]Policy{p}, RuleFile{}))(t)
		request := ask()
		request.Scope, request.Action, request.User = p.Scope, UserList, user
		decision, err := engine.Decide(request)
		if _, refused := errors.AsType[*ConditionError](err); err != nil && (!refused || len(p.Conditions) == 0) {
			t.Fatal(err)
		}
		if user == "" || user == Any {
			return
		}
		var names []string
		for _, action := range p.Actions {
			if _, excluded := cutExclusion(action.Name); excluded || action.Value == "" || action.Name == UserList {
				names = append(names, action.Name)
			}
		}
		_, defined := Define(p.Scope, UserList)
		want := defined && listed(names, UserList, false) && (len(p.Users) == 0 || listed(p.Users, user, p.UserCaseInsensitive))
		// Clients and conditions can only narrow a policy.
		if decision.Allowed && !want || want && !decision.Allowed && len(p.Clients)+len(p.Conditions) == 0 {
			t.Fatalf("%+v for %q: want %t", p, user, want)
		}
	})
}

func checkActions(t *testing.T, written string, actions []Action) {
	var items []string
	for _, action := range actions {
		items = append(items, strings.ReplaceAll(action.Name+"="+action.Value, ",", `\,`))
	}
	again := strings.Join(items, " ,")
	if !slices.Equal(ParseActions(again), actions) || strings.Count(again, "\x00") != strings.Count(written, "\x00") {
		t.Fatalf("%q is %q, but %q is %q", written, actions, again, ParseActions(again))
	}
}

// listed tells a whole match by the longest match's extent, where the parser adds anchors.
func listed(items []string, value string, ignoreCase bool) (found bool) {
	for _, item := range items {
		item, excluded := cutExclusion(item)
		hits := item == "*" || list{ignoreCase: ignoreCase}.normal(item) == list{ignoreCase: ignoreCase}.normal(value)
		pattern, err := regexp.Compile(map[bool]string{true: "(?i)"}[ignoreCase] + item)
		if err == nil && regexp.QuoteMeta(item) != item {
			pattern.Longest()
			hits = hits || slices.Equal(pattern.FindStringIndex(value), []int{0, len(value)})
		}
		if hits = hits && !hasLinkPrefix(item); hits && excluded {
			return false
		}
		found = found || hits
	}
	return found
}

func FuzzRuleFile(f *testing.F) {
	for _, content := range []string{
		policies.DemoRules, "\ufeff\"# a, b\",,\r\np,user,Sam@CAMPUS,\"a, B*\",*,*,*,deny,,\rg, group:Staff, role:A\ng,role:a,role:a", "\xff\xfeg\x00,\x00a\x00",
		`p,admin,*,",",deleteuser,*,*,deny`, `p,admin,"a""b",*,set_custom_user_attributes,"a,b =c",x*,allow`, "p,admin,*,*,*,*,*,allow\n\xe9", `p,"admin`,
	} {
		f.Add([]byte(content))
	}
	located := regexp.MustCompile(`^f:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := ParseRuleFile("f", data)
		if err != nil {
			if !located.MatchString(err.Error()) || len(file.rules)+len(file.links) > 0 {
				t.Fatalf("got %+v, %v", file, err)
			}
			return
		}
		for _, rule := range file.rules {
			if d, known := Define(rule.scope, rule.Action.Name); !known || d.kind == setting || len(rule.realms.words()) == 0 {
				t.Fatalf("%s can match nothing", &rule)
			}
			cells := append([]string{"p"}, rule.row()[:7]...)
			for i, cell := range cells {
				cells[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
			}
			again, err := ParseRuleFile("f", []byte("\ufeff"+strings.Join(cells, ",")))
			if !strings.Contains(strings.Join(cells, ""), "\x00") && !strings.Contains(strings.Join(cells, ""), "\ufeff") &&
				(err != nil || len(again.rules) != 1 || again.rules[0].String() != rule.String()) {
				t.Fatalf("%s reads back as %+v, %v", &rule, again, err)
			}
		}
		engine := testrig.Must(Compile(nil, file))(t)
		if len(file.rules) == 0 {
			return
		}
		// A request made to fit a deny rule is denied, whatever the other lines say.
		rule := file.rules[len(file.rules)-1]
		request := Request{
			Scope: rule.scope, Action: rule.Action.Name, Realm: rule.realms.words()[0], Key: rule.keys.words()[0], Value: rule.values.words()[0],
			AdminLinks: func() ([]string, error) { return []string{rule.subject}, nil },
		}
		request.UserLinks, request.AdminUser = request.AdminLinks, rule.subject
		if decision := testrig.Must(engine.Decide(request))(t); rule.Deny && decision.Allowed &&
			(rule.scope == ScopeAdmin || rule.subject == "*" || isLink(rule.subject)) && !slices.Contains([]string{request.Realm, request.Key, request.Value}, Any) {
			t.Fatalf("%s does not deny %+v", &rule, request)
		}
	})
}

func TestWhatIsTooLargeIsRefused(t *testing.T) {
	many := func(n int, item string) []string { return slices.Repeat([]string{item}, n) }
	for _, c := range []struct {
		Policy
		reason string
	}{
		{Policy{Users: many(maxEntries-1, "sam")}, ""},
		{Policy{Users: many(2000, "sam.jones")}, ""},
		{Policy{Users: []string{`[\pL\pN._-]{1,64}`, "[а-я]+"}}, ""},
		{Policy{Users: many(maxEntries, "sam")}, "at most 10000"},
		{Policy{Time: strings.Repeat("Mon:1-2,", maxEntries)}, "at most 10000"},
		{Policy{Users: many(100, "a{1000}")}, "too large"},
		{Policy{AdminUsers: many(10, `!\pL{900}`)}, "too large"},
		{Policy{Realms: many(10, `[B-\x{1e942}]`)}, "too large"},
		{Policy{Realms: many(10, "[B-\U0001e942]")}, "too large"},
		{Policy{Realms: many(5, "["+strings.Repeat(`A-\777`, 600)+"]")}, "too large"},
		{Policy{Nodes: []string{"[" + strings.Repeat(`\pL`, 500) + "]"}}, "too large"},
		{Policy{Actions: []Action{{Name: strings.Repeat("a?", maxExpression)}}}, "longer than"},
		{Policy{Actions: []Action{{SetAttributes, strings.Repeat(":a: b ", maxAttributeWords)}}}, "keys and values"},
		{when(SectionUserInfo, "a", "matches", strings.Repeat("a{1000}", 100)), "too large"},
		{when(SectionUserInfo, "a", "equals", strings.Repeat("a=b+", maxExpression)), "longer than"},
	} {
		c.Name, c.Scope, c.Priority, c.Actions = "p", ScopeAdmin, 1, append(c.Actions, Action{Name: UserList})
		if err := c.Validate(); !strings.Contains(fmt.Sprint(err), cmp.Or(c.reason, "<nil>")) {
			t.Errorf("%.200s: want %q, got %.200v", fmt.Sprint(c.Policy), c.reason, err)
		}
	}
	if _, err := ParseRuleFile("f", []byte(strings.Repeat("p,admin,*,*,*,*,*,deny\n", maxFileRules/10))); !strings.Contains(fmt.Sprint(err), "more than") {
		t.Errorf("a huge rule file: %v", err)
	}
}
