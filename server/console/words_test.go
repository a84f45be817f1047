package console

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestEveryTextForUsersIsInGerman(t *testing.T) {
	texts := slices.Concat(slices.Collect(maps.Values(ruleTexts)), slices.Collect(maps.Values(causeTexts)), slices.Collect(maps.Values(kindTexts)),
		slices.Collect(maps.Values(invalidTexts)), []string{invalidText, badLinkText, failureText})
	for _, each := range deeds {
		texts = append(texts, each.label)
	}
	translated := regexp.MustCompile(`(?:\.T |\.T\(|\.said\()"([^"]+)"`)
	for _, pattern := range []string{"*.go", "templates/*.html", "templates/shared/*.html"} {
		for _, name := range testrig.Must(filepath.Glob(pattern))(t) {
			for _, found := range translated.FindAllSubmatch(testrig.Must(os.ReadFile(name))(t), -1) {
				texts = append(texts, string(found[1]))
			}
		}
	}
	for _, text := range texts {
		if german := germanTexts[text]; german == "" || strings.Count(german, "%") != strings.Count(text, "%") {
			t.Errorf("%q is in German %q", text, german)
		}
	}
}

func TestARowOfAnyDoorIsPutIntoWords(t *testing.T) {
	for _, c := range []struct{ action, info, want string }{
		{"PUT /user/", "password reset; fields: email", "reset the password of USER"},
		{"PUT /user/", "fields: email", "edited USER"},
		{"PATCH /graph/v1.0/users/<id>", "disabled", "disabled USER"},
		{"PUT /user/state", `enabled; reason "x; password reset; y"`, "enabled USER"},
		{"DELETE /user/<resolvername>/<username>", "", "deleted USER"},
		{"POST /group/<name>/members", `group "choir"; adds ["ivo"]`, "added USER to the group NAME"},
		{"POST /group/<name>/members", `group "choir"; adds ["ivo" "hana"]`, "changed the group NAME"},
		{"POST /resolver/test", "", "tested the resolver RESOLVER"},
		{"POST /new", "", "sent ACTION"},
	} {
		if got := auditLines([]audit.Entry{{Action: c.action, Info: c.info}})[0].deed.did; got != c.want {
			t.Errorf("%s with %s reads %q", c.action, c.info, got)
		}
	}
}

func FuzzSentence(f *testing.F) {
	f.Add("POST /user/attribute", `attribute "a\"; b"`)
	f.Add("realmkeep import", `"`)
	f.Fuzz(func(t *testing.T, action, info string) {
		v := &visit{console: &console{}, r: httptest.NewRequest(http.MethodGet, "/", nil)}
		for _, part := range v.Sentence(auditLines([]audit.Entry{{Action: action, Info: info, Administrator: info}})[0]) {
			if part.Link != "" && !strings.HasPrefix(part.Link, prefix+"audit?") {
				t.Errorf("%q with %q links to %q", action, info, part.Link)
			}
		}
	})
}
