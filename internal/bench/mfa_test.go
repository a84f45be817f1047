package bench

import (
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
)

// BenchmarkPassingOn sends one request at a time to a stand-in for eduMFA, directly and through the service.
func BenchmarkPassingOn(b *testing.B) {
	program, data, mfa := build(b), b.TempDir(), mfatest.Start(b)
	ours := startService(b, program, "--data", data)
	ours.Login("admin", apitest.AdminPassword).CloseAdminScope()
	link := exec.Command(program, "mfa", "link", "--data", data, "--url", mfa.URL, "--admin", mfatest.LinkAdmin, "--ldap-url", "ldap://"+ours.ldap)
	link.Env = append(os.Environ(), "REALMKEEP_MFA_PASSWORD="+mfatest.Password)
	testrig.Run(b, link)
	ours.OK("GET /healthz/readyz")
	ours.Client = ours.Login("admin", apitest.AdminPassword)
	direct := target{strings.TrimPrefix(mfa.URL, "http://"), apitest.Client{T: b, URL: mfa.URL}.Login("admin", mfatest.Password).Token}

	median := func(to target) float64 {
		result := testrig.Must(to.run(1, *turnLength, func(*rand.Rand) request { return request{call: "GET /token/", want: `"tokens"`} }))(b)
		return percentile(result.took[http.StatusOK], 50).Seconds() * 1000
	}
	var added []float64
	for range *turns {
		added = append(added, median(ours.target())-median(direct))
	}
	report(b, percentile(added, 50), "added-ms")
}
