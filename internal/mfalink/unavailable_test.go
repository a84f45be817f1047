package mfalink_test

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/internal/transfer"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

// withSCIM has a realm that asks first a resolver which only eduMFA can read. By name, it is the first realm.
func withSCIM(t *testing.T) *pair {
	t.Helper()
	p := startPair(t, server.Config{})
	p.there.OK("POST /resolver/scim", JSON{"type": "scimresolver", "Client": "edumfa"})
	p.there.OK("POST /realm/abroad", JSON{"resolvers": "scim,flat", "priority.scim": 1})
	p.succeeds(func(o mfalink.Operator, ctx context.Context) error {
		const export = `{resolver: {scim: {type: scimresolver, data: {Client: edumfa}}}, realm: {abroad: {resolver: [{name: scim, priority: 1}, flat]}}}`
		file := testrig.Must(configfile.Read(strings.NewReader(export), "yaml", app.BuiltInTypes(nil)))(t)
		_, err := transfer.Import(ctx, o.Manager, file, transfer.Options{})
		return err
	})
	return p
}

func TestUnlinkBringsBackAResolverThatOnlyEduMFACanRead(t *testing.T) {
	p := withSCIM(t)
	p.succeeds(p.link)
	p.succeeds(unlink)
	p.there.OK("GET /resolver/").Says("scimresolver", `"Client":"edumfa"`)
	// Without it, its names would be those of their namesakes in flat.
	p.there.OK("GET /realm/").Says(`"scim"`)
}

func TestSyncGoesOnPastAResolverThatCannotBeRead(t *testing.T) {
	p := withSCIM(t)
	gone := testrig.WriteFile(t, t.TempDir(), "passwd", "zoe:x:1:1::/:\n")
	p.OK("POST /user/attribute?user=dora&key=city&value=Oslo")
	p.succeeds(p.link)
	p.follows()
	syncs := func(run func()) {
		t.Helper()
		p.there.OK("POST /user/attribute?user=dora&key=city&value=Rome")
		run()
		p.there.OK("GET /user/attribute?user=dora").Is(`{"city": "Oslo"}`)
	}
	syncs(func() {
		if said := p.succeeds(syncAll); !strings.Contains(said, "scim is unavailable") {
			t.Errorf("sync said:\n%s", said)
		}
	})

	p.AddRealm("away", "away", "passwdresolver", resolver.Settings{"fileName": gone})
	testrig.Check(t, os.Remove(gone))
	syncs(func() { p.fails(syncAll, "in the realm away") })
}

func TestLinkNamesTheTokensWhoseOwnersItCannotFind(t *testing.T) {
	p := withSCIM(t)
	p.there.OK("POST /resolver/web", JSON{"type": "httpresolver"})
	p.mfa.Enrol(mfatest.Token{Serial: "WANDA1", Realm: "abroad", Resolver: "web", UserID: "7", Name: "wanda"})
	p.fails(p.link, `WANDA1 is that of "wanda" with the id "7" in web, and that resolver is not here`)
	if said := p.succeeds(dryRun(forced(p.link))); !strings.Contains(said, "Forced: the token WANDA1") {
		t.Errorf("the link said:\n%s", said)
	}

	p.mfa.Enrol(mfatest.Token{Serial: "SAM1", Realm: "abroad", Resolver: "scim", UserID: "8", Name: "sam"})
	p.fails(p.link, "SAM1", "unavailable here", "WANDA1", `resolver "web"`)
	p.fails(forced(p.link), "SAM1")
}
