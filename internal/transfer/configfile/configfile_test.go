package configfile

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/ldap"
)

func read(content string) (*File, error) {
	return Read(strings.NewReader(content), "", app.BuiltInTypes(nil))
}

// withPolicy is a file whose third line has a policy named p.
func withPolicy(fields string) string { return "resolver: {}\npolicy:\n- {name: p, " + fields + "}\n" }

func TestWhatStopsAnImport(t *testing.T) {
	const admin = "scope: admin, action: userlist, "
	for content, want := range map[string]string{
		withPolicy(admin + `user: ['(?!root).*']`):                              `line 3, column 4: policy "p": it cannot be evaluated: user`,
		withPolicy(admin + `conditions: [[token, type, equals, x, true]]`):      `the section "token" is not supported`,
		withPolicy(admin + `time: 'at noon'`):                                   "it cannot be evaluated: time",
		withPolicy(admin + `client: [gateway.example]`):                         "it cannot be evaluated: client",
		withPolicy(admin + `user: ['*', '!\w+-adm']`):                           "only ASCII",
		withPolicy(admin + `conditions: [[userinfo, a, '!matches', '\w+', 1]]`): "only ASCII",
		withPolicy(`scope: webui, action: login_mode=disable, user: ['\w+']`):   "only ASCII",
		withPolicy(admin + `user: ['a{,3}']`):                                   "read \"a{,3}\" differently",
		withPolicy(admin + `user_agents: [radius]`):                             `"user_agents" is not known, and ignoring it could widen access`,
		withPolicy(admin + `realm: ['']`):                                       "an empty entry",
		withPolicy(admin + `active: `):                                          "must be true or false",
		withPolicy(admin + `priority: 010`):                                     "without a leading 0",
		withPolicy(`scope: admin, action: ['(?!token).*']`):                     "only Python reads",
		withPolicy(`scope: admin, action: {userlist: false}`):                   "leave it out",
		withPolicy(`scope: admin, action: {}`):                                  "action is required",
		withPolicy(`scope: Admins., action: userlist`):                          "write it as admin",
		withPolicy(`scope: webui, action: login_mode=maybe`):                    "it must be one of",
		withPolicy(admin) + "- {name: p, scope: user, action: userlist}":        "line 3 has the same name",
		"realm: {}\npolicies: [{name: p}]":                                      `line 2, column 1: the file: the section "policies" is not known`,
		"realm: {a: {default: yes, resolver: []}, b: {default: 1}}":             "only one can be",
		"realm: {a: {resolver: []}, A: {resolver: []}}":                         "same name in another case",
		"realm: {a: {resolver: [{name: r, node: n1}]}}":                         "is for one node",
		"resolver:\n  r:\n    type: t\n    data:\n      BINDPW: #secret":        `line 5, column 7: resolver "r": "BINDPW" has no value`,
		"resolver: {r: {type: t, data: {BINDPW: {env: REALMKEEP_UNSET}}}}":      "is not set",
		"resolver: {r: {type: t, data: {BINDPW: {file: /no/such/file}}}}":       "no such file",
		"realmkeep: 1\nrealm: {a: {standard: true, resolver: []}}":              `"standard" is not known`,
		"realmkeep: 2\nrealm: {}":                                               "a later one wrote the file",
		withPolicy(admin + `adminuser: `):                                       `"adminuser" has no value`,
		"resolver: {r: {type: t, Where: a == 1}}":                               "a setting belongs under data",
		withPolicy(admin + `time: `):                                            `"time" has no value`,
		withPolicy(admin + `user: ','`):                                         `"user" has no entry`,
		"resolver: {r: {type: t, data: {Where: }}}":                             `"Where" has no value`,
		"[p]\r\nscope = admin\r\n":                                              "a policy .cfg file",
		"just some text":                                                        "this is no export",
	} {
		if _, err := read(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\nwant %q, got %v", content, want, err)
		}
	}
}

func TestWhatAnImportWarnsOf(t *testing.T) {
	for content, want := range map[string]string{
		withPolicy(`scope: user, action: enrollTOTP, conditions: [[token, type, equals, x, true]]`):                         "it is kept, and while it is active it closes the scope user",
		withPolicy(`scope: user, action: enrollTOTP, user_agents: [radius]`):                                                "is ignored",
		withPolicy(`scope: admin, action: userlist, active: no, user: ['(?!root).*']`):                                      "cannot be enabled",
		withPolicy(`scope: admin, action: 'userlist, policyread, resolverwrite', realm: campus`):                            "no longer grants policyread, resolverwrite:",
		withPolicy(`scope: admin, action: policyread, conditions: [[userinfo, a, equals, b, 1]]`):                           "no longer grants policyread:",
		withPolicy(`scope: admin, action: userlist, adminrealm: [helpdesk]`):                                                "--superuser-realms",
		withPolicy(`scope: admin, action: userlist, pinode: [one]`):                                                         "--node-name",
		withPolicy(`scope: admin, action: userlist, user: ['\w+']`):                                                         "only ASCII",
		withPolicy(`scope: webui, action: {login_mode: privacyIDEA}`):                                                       "--mfa-url",
		withPolicy(`scope: usr, action: userlist`):                                                                          "does nothing here",
		withPolicy(`scope: admin, action: '*', realm: '*', adminuser: ['a\\w']`):                                            "",
		withPolicy(`scope: enrollment, action: x, user: ['(?!root).*']`):                                                    "",
		"resolver: {r: {type: ldapresolver, data: {LDAPURI: 'ldaps://a', NOREFERRALS: true}}}":                              "set TLS_CA_FILE",
		"resolver: {r: {type: ldapresolver, data: {TLS_VERIFY: false}}}":                                                    "never followed",
		withPolicy(`scope: user, action: userlist, time: 'Sat-Tue: 8-18'`):                                                  "never did in eduMFA",
		withPolicy(`scope: user, action: {set_custom_user_attributes: ':a: b:c:d'}`):                                        `is stored as ":a: b :c: d"`,
		withPolicy(`scope: user, action: userlist, user: ['*', '!group:a']`):                                                "names the members",
		"resolver: {r: {type: t, data: {BINDPW: '${PW}'}}}":                                                                 "{env: NAME}",
		`{"policy": [{"name": "q", "scope": "user", "action": "userlist", "time": null, "user": null, "client": ["::1"]}]}`: "--trusted-proxies",
		"realm: {}\nconfig: {splitAtSign: {Value: '0'}}":                                                                    "always split",
	} {
		file, err := read(content)
		if err != nil {
			t.Errorf("%s\n%v", content, err)
		} else if got := strings.Join(file.Notes.Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" || len(file.Policies) != strings.Count(content, "scope") {
			t.Errorf("%s\nwant %q and the policy, got %q and %v", content, want, got, file.Policies)
		}
	}
}

func TestSettingsAreReadAsTheyAreMeant(t *testing.T) {
	t.Setenv("BIND_PASSWORD", "from the environment")
	folder := filepath.Dir(testrig.WriteFile(t, t.TempDir(), "password", "\ufefffrom a file\r\n"))
	file := testrig.Must(Read(strings.NewReader(`resolver: {r: {type: t, data: {BINDPW: true, Password: 0x10, EDITABLE: true, Port: 0123,
      Map: {userid: id}, LDAPURI: [a, b], Server: null, one: {env: BIND_PASSWORD}, two: {file: password}}}}`), folder, app.BuiltInTypes(nil)))(t)
	want := resolver.Settings{
		"BINDPW": "true", "Password": "0x10", "EDITABLE": "True", "Port": "0123", "Map": `{"userid":"id"}`, "LDAPURI": "a, b", "Server": "",
		"one": "from the environment", "two": "from a file",
	}
	if got := file.Resolvers[0].Settings; !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	tricky := rapid.SampledFrom([]string{"yes", "null", "~", "0123", "1e3", "<<", "- a", " a ", "a: b", "#a", "\na\n", "a\r\n", "\ufeff", "\u0085", "true"})
	texts := rapid.OneOf(tricky, testrig.Hostile(), rapid.String().Filter(text.Storable))
	trimmed := rapid.Map(texts, strings.TrimSpace).Filter(func(s string) bool { return s != "" })
	testrig.Property(t, func(t *rapid.T) {
		p := policy.Policy{
			Name: "p", Scope: "enrollment", Priority: rapid.IntRange(1, 3).Draw(t, "priority"), Active: rapid.Bool().Draw(t, "active"),
			Users: rapid.SliceOfN(trimmed, 1, 3).Draw(t, "users"), Description: texts.Draw(t, "description"),
			Conditions: []policy.Condition{{Section: "s", Key: texts.Draw(t, "key"), Value: texts.Draw(t, "value"), IfMissing: texts.Draw(t, "sixth")}},
			Actions:    []policy.Action{{Name: "a", Value: trimmed.Draw(t, "action")}, {Name: rapid.SampledFrom([]string{"a", "no"}).Draw(t, "second")}},
		}
		settings := resolver.Settings{texts.Draw(t, "name"): texts.Draw(t, "setting"), "BINDPW": texts.Draw(t, "password")}
		members := []Member{{"r", rapid.IntRange(0, 2).Draw(t, "rank")}}
		var written bytes.Buffer
		file := File{Resolvers: []Resolver{{Name: "007", Type: "t", Settings: settings}}, Realms: []Realm{{Name: "no", Members: members}}, Policies: []Policy{{Policy: p}}}
		if err := file.Write(&written); err != nil {
			t.Fatal(err)
		}
		got, err := read(written.String())
		if err != nil || !reflect.DeepEqual(got.Policies[0].Policy, p) || !maps.Equal(got.Resolvers[0].Settings, settings) ||
			got.Resolvers[0].Name != "007" || !reflect.DeepEqual(got.Realms[0].Members, members) {
			t.Fatalf("%s\nreads %+v: %v", written.String(), got, err)
		}
	})
}

func TestTheExampleInTheDocs(t *testing.T) {
	t.Setenv("BIND_PASSWORD", "secret")
	_, example, _ := strings.Cut(string(testrig.Must(os.ReadFile("../../../docs/configuration.md"))(t)), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	file := testrig.Must(read(example))(t)
	if testrig.Open(t, ldap.Type(), file.Resolvers[0].Settings); len(file.Policies) != 2 || len(file.Notes.Warnings) > 0 {
		t.Errorf("got %+v", file)
	}
}

func TestAnExportThatIsCutOffLosesNothingUnnoticed(t *testing.T) {
	theirs := testrig.Fixture(t, "edumfa-export.yaml")
	var ours strings.Builder
	testrig.Check(t, testrig.Must(read(theirs))(t).Write(&ours))
	cutEverywhere(t, theirs)
	cutEverywhere(t, ours.String())
}

func cutEverywhere(t *testing.T, content string) {
	whole, cut := testrig.Must(read(content))(t), ""
	for line := range strings.Lines(content) {
		cut += line
		// Where a resolver is missing, the import stops at the realm that names it.
		if got, err := read(cut); err == nil && (!reflect.DeepEqual(got.Policies, whole.Policies) || !reflect.DeepEqual(got.Realms, whole.Realms) ||
			len(got.Resolvers) > 0 && !reflect.DeepEqual(got.Resolvers, whole.Resolvers[:len(got.Resolvers)])) {
			t.Errorf("the first %d lines pass", strings.Count(cut, "\n"))
		}
	}
}

func TestResolversOfOnePriorityKeepEduMFAsOrder(t *testing.T) {
	const realms = "policy: []\nrealm: {campus: {resolver: [{name: sql}, {name: files}]}}\nresolver: {}\n"
	for marker, want := range map[string]string{"": "[{sql 1} {files 2}]", "realmkeep: 1\n": "[{sql 0} {files 0}]"} {
		file := testrig.Must(Read(strings.NewReader(marker+realms), "", nil))(t)
		if got := fmt.Sprint(file.Realms[0].Members); got != want {
			t.Errorf("want %s, got %s", want, got)
		}
	}
}
