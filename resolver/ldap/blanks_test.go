package ldap

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestBlanksThatLayAFilterOutChangeNothing(t *testing.T) {
	pieces := []string{"(", "&", "(", "objectClass", "=", "person", ")", "(", "!", "(", "cn", ">=", "Ada Byron", ")", ")", ")"}
	testrig.Property(t, func(t *rapid.T) {
		written := ""
		for _, piece := range pieces {
			written += piece + rapid.SampledFrom([]string{"", " ", "\n  ", "\r\n\t"}).Draw(t, "blanks")
		}
		if got := withoutBlanks(written); got != strings.Join(pieces, "") {
			t.Fatalf("%q is read as %q", written, got)
		}
	})
}
