package mfalink_test

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/server"
)

func TestATokenOutlivesLinkAndUnlink(t *testing.T) {
	p := startPair(t, server.Config{})
	p.OK("POST /user/attribute?user=dora&key=city&value=Oslo")
	before, staff := p.configThere(), p.there.OK("GET /resolver/")
	if said := p.succeeds(dryRun(p.link)); p.configThere() != before || !strings.Contains(said, `save resolver "staff"`) {
		t.Fatalf("the dry run said:\n%s", said)
	}
	p.Do("GET /token/").Want(404, 601)

	if said := p.succeeds(p.link); !strings.Contains(said, "Restart eduMFA") {
		t.Errorf("the link said:\n%s", said)
	}
	p.follows()
	p.succeeds(status)
	p.validate("dora", doraPass).Is("true")
	p.validate("dora", "wrong").Is("false")
	p.there.OK("GET /user/attribute?user=dora").Is(`{"city": "Oslo"}`)
	p.Restart()
	p.OK("GET /token/").Says("DORA1")

	p.succeeds(unlink)
	resolvers := func(reply apitest.Reply) JSON { return apitest.Value[JSON](reply) }
	if after := resolvers(p.there.OK("GET /resolver/")); !reflect.DeepEqual(after, resolvers(staff)) {
		t.Errorf("eduMFA had %v, and has %v", resolvers(staff), after)
	}
	p.there.OK("GET /policy/").Lacks("realmkeep-", "!link")
	if token := p.mfa.Token("DORA1"); token.Resolver != "staff" || token.UserID != "1" || token.Realm != "campus" {
		t.Errorf("the token is now %+v", token)
	}
	p.OK("GET /healthz/readyz")
	p.Do("GET /token/").Want(404, 601)
}

func TestLinkNamesAllThatIsInItsWayAndChangesNothing(t *testing.T) {
	p := startPair(t, server.Config{})
	p.there.OK("POST /system/setConfig?OverrideAuthorizationClient=10.0.0.1")
	p.there.OK("POST /policy/theirs", JSON{"scope": "authentication", "action": "passthru", "realm": ""})
	p.there.OK("POST /resolver/web", JSON{"type": "httpresolver"})
	p.there.OK("POST /realm/campus", JSON{"resolvers": "staff,flat"})
	p.OK("POST /realm/campus", JSON{"resolvers": "staff,flat"}) // Here, the same priority means by name.
	p.mfa.Enrol(mfatest.Token{Serial: "EMIL1", Realm: "campus", Resolver: "staff", UserID: "77", Name: "emil"})
	p.Policy("teams", "webui", "login_mode=eduMFA", "user", "group:choir")
	p.OK("POST /policy/disable/root?force=1")
	before := p.configThere()
	p.fails(p.link, "nothing was changed", "OverrideAuthorizationClient", `policy "theirs": only eduMFA has it`, `realm "campus": eduMFA has it otherwise`,
		"EMIL1", "group:choir matches nobody there", "needs an active admin policy", "its type httpresolver is not supported")
	p.fails(forced(p.link), "EMIL1")
	if after := p.configThere(); after != before {
		t.Errorf("eduMFA had %s, and has %s", before, after)
	}
}

func TestLinkRefusesTheDoorOfAnotherService(t *testing.T) {
	p := startPair(t, server.Config{})
	p.door = apitest.Start(t, server.Config{}).OpenDoor(nil)
	before := p.configThere()
	p.fails(p.link, "another database")
	p.fails(status, "no MFA server is linked")
	if after := p.configThere(); after != before {
		t.Errorf("eduMFA had %s, and has %s", before, after)
	}
}

func TestACommandThatWasBrokenOffCanBeRunAgainOrUndone(t *testing.T) {
	p := startPair(t, server.Config{})
	p.succeeds(p.link)
	p.there.OK("POST /policy/first-rights", JSON{"scope": "admin", "action": "policywrite", "adminuser": mfatest.LinkAdmin, "realm": ""})
	whenLinked := p.configThere()
	p.succeeds(unlink)
	whenUnlinked := p.configThere()
	for name, c := range map[string]struct{ setUp, broken command }{"link": {unlink, p.link}, "unlink": {p.link, unlink}} {
		for writes := int64(1); ; writes += 3 {
			_, _ = p.run(c.setUp) // There may be nothing to unlink.
			p.dieAfter(writes)
			_, err := p.run(c.broken)
			p.mfa.SetHook(nil)
			if err == nil {
				break
			}
			mend, want := p.link, whenLinked
			if writes%2 == 0 && !strings.Contains(err.Error(), "nothing is linked, but eduMFA may still have the policy") {
				mend, want = unlink, whenUnlinked
			}
			if said := p.succeeds(mend); p.configThere() != want {
				t.Fatalf("%s was broken off at write %d. Then:\n%s\neduMFA has %s\nin place of %s", name, writes, said, p.configThere(), want)
			}
		}
	}
}

func TestACrashBetweenTheTwoWritesShowsInStatusAndSyncMendsIt(t *testing.T) {
	p := linked(t)
	p.Policy("mfa", "webui", "login_mode=eduMFA", "realm", "campus")
	p.OK("POST /user/attribute?user=dora&key=city&value=Oslo")
	for _, call := range []string{"DELETE /policy/mfa", "POST /user/attribute?user=dora&key=city&value=Rome"} {
		p.dieAfter(1)
		p.Do(call).Want(503, 903)
	}
	p.fails(status, "gave no answer")
	p.mfa.SetHook(nil)
	p.OK("GET /policy/mfa")
	p.fails(status, `policy "mfa": eduMFA lacks it`)
	if said := p.succeeds(dryRun(syncAll)); !strings.Contains(said, `save policy "mfa"`) || !strings.Contains(said, `["city"] of "dora@campus"`) {
		t.Errorf("the dry run said:\n%s", said)
	}
	p.fails(status, "lacks it")
	p.succeeds(syncAll)
	p.succeeds(status)
	p.there.OK("GET /user/attribute?user=dora").Is(`{"city": "Oslo"}`)
}

func TestTheLinkHoldsOnEveryNodeAndThroughANewSecret(t *testing.T) {
	config := server.Config{DatabaseURL: testrig.StartPostgres(t).URL, Secrets: []string{"the cluster's secret 0123456789"}}
	p := linked(t, config)
	other := apitest.Start(t, config)
	other.As(p.Token).OK("GET /token/").Says("DORA1")
	var saving sync.WaitGroup
	for i := range 8 {
		node := []apitest.Client{p.Client, other.Client}[i%2]
		saving.Go(func() { node.Policy("contested", "authentication", fmt.Sprint("otppin=", i)) })
	}
	saving.Wait()
	p.succeeds(status)

	const next = "the next secret, 0123456789"
	for _, secrets := range [][]string{{next, config.Secrets[0]}, {next}} {
		p.Config.Secrets = secrets
		p.Restart()
	}
	p.succeeds(status)
}
