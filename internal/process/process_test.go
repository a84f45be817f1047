package process

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestTheLogLosesNoLineAndKeepsTheirOrder(t *testing.T) {
	file := testrig.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	defer file.Close()
	written := func() string { return string(testrig.Must(os.ReadFile(file.Name()))(t)) }
	log := NewLog(file)
	var want strings.Builder
	for i := range 50_000 {
		fmt.Fprintln(&want, i)
		if fmt.Fprintln(log, i); i == 0 && written() != "0\n" {
			t.Error("a line on its own was held back")
		}
	}
	testrig.Eventually(t, "the last lines are written", func() bool { return written() == want.String() })
}

func TestTheHeadroomShrinksAsTheHeapGrows(t *testing.T) {
	t.Setenv("GOGC", "")
	PaceCollector()
	settlesAt := func(what string, holds func(percent uint64) bool) {
		testrig.Eventually(t, what, func() bool {
			runtime.GC()
			percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
			metrics.Read(percent)
			return holds(percent[0].Value.Uint64())
		})
	}
	large := make([]byte, 4*headroom)
	settlesAt("a large heap gets a fifth", func(percent uint64) bool { return percent == 20 })
	runtime.KeepAlive(large)
	settlesAt("a small one gets more than itself", func(percent uint64) bool { return percent > 100 })
}
