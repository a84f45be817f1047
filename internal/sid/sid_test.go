package sid

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestTheBuiltInAdministrators(t *testing.T) {
	const raw = "\x01\x02\x00\x00\x00\x00\x00\x05\x20\x00\x00\x00\x20\x02\x00\x00"
	if shown, _ := Format(raw); shown != "S-1-5-32-544" {
		t.Errorf("got %q", shown)
	}
	for _, wrong := range []string{"", raw[:15], raw + "x", "\x02" + raw[1:]} {
		if shown, ok := Format(wrong); ok {
			t.Errorf("%q was read as %s", wrong, shown)
		}
	}
	for _, wrong := range []string{"", "S-1-", "S-2-5", "S-1-5-", "S-1-5-4294967296", "S-1-5-21)(cn=*"} {
		if _, ok := Parse(wrong); ok {
			t.Errorf("%q was read", wrong)
		}
	}
}

func TestParseUndoesFormat(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		count := rapid.IntRange(0, maxSubAuthorities).Draw(t, "count")
		raw := string(append([]byte{revision, byte(count)}, rapid.SliceOfN(rapid.Byte(), 6+4*count, 6+4*count).Draw(t, "bytes")...))
		shown, _ := Format(raw)
		if again, ok := Parse(shown); !ok || again != raw {
			t.Fatalf("%q is %s, which is %q", raw, shown, again)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("S-1-5-21-3623811015-3361044348-30300820-1013")
	f.Add("S-1-0x123456789abc-0")
	f.Fuzz(func(t *testing.T, shown string) {
		Format(shown) // Any bytes may come from a directory.
		raw, ok := Parse(shown)
		if !ok {
			return
		}
		formatted, _ := Format(raw)
		if again, _ := Parse(formatted); again != raw {
			t.Errorf("%q is shown as %q, which is another", shown, formatted)
		}
	})
}
