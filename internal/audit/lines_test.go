package audit_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestARowStartsItsOwnLineBehindATornOne(t *testing.T) {
	path := testrig.WriteFile(t, t.TempDir(), "audit.log", `{"number":1,"da`)
	for number := range int64(2) {
		testrig.Check(t, audit.AppendLines(path, []audit.Entry{{Number: number + 2}}))
	}
	lines := strings.Split(strings.TrimSpace(string(testrig.Must(os.ReadFile(path))(t))), "\n")
	if len(lines) != 3 || !json.Valid([]byte(lines[1])) || !json.Valid([]byte(lines[2])) {
		t.Errorf("the file has %q", lines)
	}
}
