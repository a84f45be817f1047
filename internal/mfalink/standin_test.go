package mfalink_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/server"
)

// weekend is a range of days that eduMFA would misread.
const weekend = "Sat-Mon: 0-23:59"

// onBothSides saves a policy as an import would have left it.
func (p *pair) onBothSides(name string, fields JSON) {
	p.T.Helper()
	fields["realm"], fields["time"] = "", weekend
	p.there.OK("POST /policy/"+name, fields)
	p.OK("POST /policy/"+name, fields)
}

// policyThere returns one of eduMFA's as JSON without its empty fields, or "".
func (p *pair) policyThere(name string) string {
	p.T.Helper()
	for _, listed := range apitest.Value[[]JSON](p.there.OK("GET /policy/")) {
		if listed["name"] == name {
			maps.DeleteFunc(listed, func(_ string, value any) bool { return value == nil || fmt.Sprint(value) == "[]" })
			return string(testrig.Must(json.Marshal(listed))(p.T))
		}
	}
	return ""
}

func TestUnlinkBringsBackWhatStandInsReplaced(t *testing.T) {
	p := startPair(t, server.Config{})
	p.onBothSides("short", JSON{"scope": "webui", "action": "logout_time=300"})
	p.there.Policy("root", "admin", "*, set_custom_user_attributes=:*: *, delete_custom_user_attributes=*", "adminuser", "admin", "realm", "")
	p.there.OK("POST /policy/first-rights", JSON{"scope": "admin", "action": "policywrite", "adminuser": mfatest.LinkAdmin, "realm": ""})
	p.onBothSides("desk", JSON{"scope": "admin", "action": "userlist", "adminuser": "kim"})
	p.onBothSides("dormant", JSON{"scope": "authentication", "action": "passthru", "active": "False"})
	before := map[string]string{}
	for _, name := range []string{"short", "desk", "dormant"} {
		before[name] = p.policyThere(name)
	}

	if said := p.succeeds(p.link); !strings.Contains(said, `"short" holds only here`) {
		t.Errorf("the link said:\n%s", said)
	}
	p.there.OK("GET /policy/").Says(mfalink.StandInAction).Lacks(weekend)
	p.succeeds(p.link) // A second run must not take the stand-ins for the originals.

	if said := p.succeeds(unlink); strings.Contains(said, "stand-in") {
		t.Errorf("the unlink said:\n%s", said)
	}
	for name, was := range before {
		if is := p.policyThere(name); is != was || !strings.Contains(is, weekend) {
			t.Errorf("eduMFA had %s, and has %s", was, is)
		}
	}
}

func TestAStandInForAChangedPolicyStaysAndIsNamed(t *testing.T) {
	p := startPair(t, server.Config{})
	p.onBothSides("self", JSON{"scope": "user", "action": "updateuser, auditlog"})
	p.succeeds(p.link)
	p.follows()
	p.Policy("self", "user", "auditlog")
	p.Policy("choir", "user", "updateuser", "user", "group:choir")

	said := p.succeeds(unlink)
	for _, name := range []string{"self", "choir"} {
		if is := p.policyThere(name); !strings.Contains(is, mfalink.StandInAction) {
			t.Errorf("in place of a stand-in for %s, eduMFA has %s", name, is)
		}
		if !strings.Contains(said, `"`+name+`" is a stand-in`) {
			t.Errorf("the unlink did not name %s:\n%s", name, said)
		}
	}

	// Overwriting a stand-in loses nothing, so it is not in a new link's way.
	p.follows()
	p.Policy("self", "user", "auditlog", "time", "")
	p.there.OK("POST /policy/first-rights", JSON{"scope": "admin", "action": "policywrite", "adminuser": mfatest.LinkAdmin, "realm": ""})
	p.succeeds(p.link)
	if is := p.policyThere("self"); !strings.Contains(is, "auditlog") {
		t.Errorf("eduMFA has %s", is)
	}
}

func TestLinkStopsBeforeAStandInOverwritesAnotherPolicy(t *testing.T) {
	p := startPair(t, server.Config{})
	p.onBothSides("short", JSON{"scope": "webui", "action": "logout_time=300"})
	p.there.OK("POST /policy/short", JSON{"scope": "webui", "action": "logout_time=60", "realm": ""})
	p.fails(p.link, `policy "short": eduMFA has it otherwise`)
}
