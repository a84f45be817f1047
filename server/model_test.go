package server_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

var (
	modelSeed   = flag.Uint64("model.seed", 20261221, "seed of the model test")
	modelRounds = flag.Int("model.rounds", 16, "worlds that the model test tries")
)

// modelWrite is one change, and how each door that can make it would be asked.
type modelWrite struct {
	what  string
	doors map[string]func(*world) apitest.Reply
}

// TestNoSequenceOfWritesWidensARight makes random writes under random policies, to two services in step: to
// one through the native API, and to the other through any door.
func TestNoSequenceOfWritesWidensARight(t *testing.T) {
	t.Parallel()
	native, mixed := newWorld(t), newWorld(t)
	verdicts := map[string]int{}
	for round := range *modelRounds {
		random := rand.New(rand.NewPCG(*modelSeed, uint64(round)))
		m := model{t: t, random: random, native: native, mixed: mixed, verdicts: verdicts}
		m.callerName = pick(random, "kim@helpdesk", "kim@helpdesk", "kim@helpdesk", "dora")
		m.run(round)
	}
	for _, door := range []string{"native", "graph", "gitlab", "profiles", "console"} {
		if verdicts[door+" done"] == 0 || verdicts[door+" refused"] == 0 {
			t.Errorf("the door %s was not seen both to write and to refuse: %v", door, verdicts)
		}
	}
}

type model struct {
	t             *testing.T
	random        *rand.Rand
	native, mixed *world
	callerName    string
	verdicts      map[string]int

	rights  map[string]bool
	history []string
	serial  int
}

func (m *model) run(round int) {
	policies := randomPolicies(m.random)
	m.history = []string{fmt.Sprintf("round %d, as %s, under %v", round, m.callerName, policies)}
	m.native.reset(policies, m.callerName)
	m.mixed.reset(policies, m.callerName)
	m.rights = m.mixed.rights(m.callerName)

	for range 14 {
		write := m.randomWrite()
		door := m.randomDoor(write)
		want, got := write.doors["native"](m.native), write.doors[door](m.mixed)
		m.history = append(m.history, fmt.Sprintf("%s through %s: %s", write.what, door, verdictOf(got)))
		if verdictOf(got) != verdictOf(want) {
			m.failf("the native API says %.300s, and %s says %.300s", want.Body, door, got.Body)
		}
		m.verdicts[door+" "+verdictOf(got)]++
		if verdictOf(got) == "done" {
			m.checkInvariants()
		}
	}

	var running sync.WaitGroup
	var concurrent []func(*world) apitest.Reply
	for range 6 {
		write := m.randomWrite()
		door := m.randomDoor(write)
		m.history = append(m.history, fmt.Sprintf("at the same time: %s through %s", write.what, door))
		concurrent = append(concurrent, write.doors[door])
	}
	for _, send := range concurrent {
		running.Go(func() {
			if reply := send(m.mixed); reply.Status >= 500 {
				m.t.Errorf("%s: %s", reply.Call(), reply.Body)
			}
		})
	}
	running.Wait()
	m.checkInvariants()
	if difference := m.mixed.differenceInLDAP(m.callerName); difference != "" {
		m.failf("%s", difference)
	}
}

func (m *model) checkInvariants() {
	for right := range m.mixed.rights(m.callerName) {
		if !m.rights[right] {
			m.failf("the caller has gained %s", right)
		}
	}
	if names := m.mixed.stolenAdministrators(); len(names) > 0 {
		m.failf("the caller has the password of the administrators %q", names)
	}
}

func (m *model) failf(format string, args ...any) {
	m.t.Helper()
	m.t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), strings.Join(m.history, "\n"))
}

func verdictOf(reply apitest.Reply) string {
	switch {
	case reply.Status < 300, reply.Status == 303 && !strings.Contains(reply.Header.Get("Location"), "/login"):
		return "done"
	case reply.Status == 401, reply.Status == 403:
		return "refused"
	}
	return fmt.Sprint(reply.Status)
}

func (m *model) randomDoor(write modelWrite) string {
	return pick(m.random, slices.Sorted(maps.Keys(write.doors))...)
}

func call(line string, body ...any) func(*world) apitest.Reply {
	return func(w *world) apitest.Reply { return w.caller.Do(line, body...) }
}

func form(path string, pairs ...string) func(*world) apitest.Reply {
	return func(w *world) apitest.Reply { return w.browser.Submit(path, pairs...) }
}

// randomWrite keeps names and addresses unique, since some doors refuse one that is taken.
func (m *model) randomWrite() modelWrite {
	m.serial++
	mail := fmt.Sprint("m", m.serial, "@", pick(m.random, "example.org", "example.net", "it.example.org"))
	if m.callerName == "dora" {
		return pick(m.random, ownWrites(mail)...)
	}
	name := fmt.Sprint(pick(m.random, "x", "n"), m.serial)
	return pick(m.random, slices.Concat(writesTo(pick(m.random, m.mixed.usersOf("staff")...), name, mail), writesElsewhere())...)
}

type doors = map[string]func(*world) apitest.Reply

func ownWrites(mail string) []modelWrite {
	return []modelWrite{
		{"mail " + mail, doors{
			"native": call("PUT /user/?email=" + mail), "profile": call("PUT /user/profile?email=" + mail),
			"graph": call("PATCH"+graph+"/users/dora", JSON{"mail": mail}), "console": form("account", "do", "details", "field.email", mail),
		}},
		{"note", doors{"native": call("PUT /user/?description=temp"), "console": form("account", "do", "details", "field.description", "temp")}},
		{"attribute", doors{
			"native": call("POST /user/attribute?key=desk&value=north"), "console": form("account", "do", "attribute", "key", "desk", "value", "north"),
		}},
	}
}

func writesTo(user modelUser, name, mail string) []modelWrite {
	native, page := "/user/?resolver=staff&user="+user.Name, "user?realm=campus&resolver=staff&userid="+user.ID
	graphUser, gitlabUser, profile := graph+"/users/"+user.Name, " /api/v4/users/"+user.Name, " /api/v0/users/"+user.Name
	field := func(key, value string) modelWrite {
		return modelWrite{user.Name + " " + key + " " + value, doors{
			"native": call("PUT " + native + "&" + key + "=" + value), "console": form(page, "do", "details", "field."+key, value),
		}}
	}
	password := JSON{"password": ownPassword}
	return []modelWrite{
		field("dept", "library"), field("dept", "desk"), field("description", "temp"),
		{user.Name + " mail " + mail, doors{
			"native": call("PUT " + native + "&email=" + mail), "graph": call("PATCH"+graphUser, JSON{"mail": mail}),
			"gitlab": call("PUT" + gitlabUser + "?email=" + mail), "console": form(page, "do", "details", "field.email", mail),
			"profile": call("PUT /user/profile?user=" + user.Name + "&email=" + mail),
		}},
		{user.Name + " password", doors{
			"native": call("PUT "+native, password), "graph": call("PATCH"+graphUser, JSON{"passwordProfile": password}),
			"gitlab": call("PUT"+gitlabUser, password), "console": form(page, "do", "reset", "password", ownPassword),
		}},
		{user.Name + " renamed to " + name, doors{
			"native": call("PUT /user/?resolver=staff&userid=" + user.ID + "&user=" + name),
			"graph":  call("PATCH"+graphUser, JSON{"onPremisesSamAccountName": name}), "gitlab": call("PUT" + gitlabUser + "?username=" + name),
		}},
		{user.Name + " deleted", doors{
			"native": call("DELETE /user/staff/" + user.Name), "graph": call("DELETE" + graphUser), "gitlab": call("DELETE" + gitlabUser),
			"profiles": call("DELETE" + profile), "console": form(page, "do", "delete", "confirm", "1"),
		}},
		{name + " created with " + mail, doors{
			"native":  call("POST /user/?resolver=staff&user="+name+"&email="+mail, password),
			"graph":   call("POST"+graph+"/users", JSON{"displayName": name, "onPremisesSamAccountName": name, "mail": mail, "passwordProfile": password}),
			"gitlab":  call("POST /api/v4/users?name=x&username="+name+"&email="+mail, password),
			"console": form("new-user", "do", "create", "place", "campus/staff", "username", name, "field.email", mail, "password", ownPassword),
		}},
		{user.Name + " role", doors{
			"native": call("PUT /user/roles?roles=pupil&user=" + user.Name), "profiles": call("PUT"+profile, url.Values{"roles": {"pupil"}}),
			"console": form(page, "do", "roles", "roles", "pupil"),
		}},
		{user.Name + " attribute", doors{
			"native": call("POST /user/attribute?key=desk&value=north&user=" + user.Name), "console": form(page, "do", "attribute", "key", "desk", "value", "north"),
		}},
		{user.Name + " joins", doors{
			"native": call("POST /group/pupils/members?users=" + user.Name), "console": form(page, "do", "join", "group", "pupils"),
			"graph": call("POST"+graph+"/groups/pupils/members/$ref", JSON{"@odata.id": "/users/" + user.Name}),
		}},
		{user.Name + " leaves", doors{
			"native": call("DELETE /group/pupils/members/" + user.Name), "console": form(page, "do", "leave", "group", "pupils"),
			"graph": call("DELETE" + graph + "/groups/pupils/members/" + user.Name + "/$ref"),
		}},
	}
}

// writesElsewhere are those to kim herself, and to the realm that the other APIs do not serve.
func writesElsewhere() []modelWrite {
	var writes []modelWrite
	for _, line := range []string{
		"DELETE /group/pupils/members/kim?realm=helpdesk", "PUT /user/roles?user=kim@helpdesk&roles=pupil",
		"POST /user/attribute?user=kim@helpdesk&key=desk&value=north", "POST /group/pupils/members?realm=temps&users=finn",
		"PUT /user/?resolver=temp&user=finn&dept=it",
	} {
		writes = append(writes, modelWrite{line, doors{"native": call(line)}})
	}
	return writes
}
