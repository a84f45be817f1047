package flatfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// warningForm has no room for a line's content, which may hold a hash.
var warningForm = regexp.MustCompile(`^(\d+ more lines are skipped|line \d+ is skipped: (line \d+ has the same (name|user id)|` +
	`it has \d+ colon-separated fields, not 5 to 7|it is longer than \d+ KiB|its name is empty or has a control character|its user id is empty, too long or has a control character))$`)

var addressSyntax = regexp.MustCompile(`[^\x00- <>@=,]+@[^\x00- <>@,]+`)

func (x *index) entries() (all []entry) {
	for _, line := range x.lines {
		all = append(all, x.entry(line))
	}
	return all
}

func inUTF16(s string, order binary.AppendByteOrder) (data []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func FuzzPasswd(f *testing.F) {
	const file = "# users\nann:x:10:1:Ann Lee,,1,2,<ann@example.org>:/:/bin/sh\r\nAnn:!:9:1::/:\rANN::007:::: \n+nis\nbob:x:9:1:::\nZoë:x:9223372036854775807:1:Σ::\n"
	for _, search := range []string{">=10", "<0", "= 7", "Between 10 , 9", ">999999999999999999", "<=", "1*", "aNN", "@a, x@, m=<a=b@c=d>,e@f"} {
		f.Add([]byte(file), search)
	}
	f.Add(inUTF16(file, binary.LittleEndian), "zoë")
	f.Add(inUTF16("\ufeff"+file, binary.BigEndian), "9")
	f.Add([]byte("j\xfcrgen:x:1:1:J\xfcrgen\x81::\nü:x:2:1:::\na:x:-1:1:::\n"+strings.Repeat("x\n", maxWarnings)), "JÜRGEN")
	f.Fuzz(func(t *testing.T, data []byte, search string) {
		x := newIndex(string(data))
		if len(x.warnings) > maxWarnings+1 || slices.ContainsFunc(x.warnings, func(w string) bool { return !warningForm.MatchString(w) }) {
			t.Fatalf("the warnings are %q", x.warnings)
		}
		var written strings.Builder
		for i, e := range x.entries() {
			if found, err := x.byName(e.name); found != e || err != nil {
				t.Fatalf("looking %q up gives %q, %v", e, found, err)
			}
			if rest := x.candidates(resolver.Query{After: e.id}); len(rest) != len(x.entries())-i-1 {
				t.Fatalf("%d users follow %q, at %d of %d", len(rest), e, i, len(x.entries()))
			}
			if picked := x.candidates(resolver.Query{IDs: []string{e.id, e.id, "x"}}); !slices.Equal(picked, x.lines[i:i+1]) {
				t.Fatalf("the id of %q picks %v", e, picked)
			}
			if user := e.user(); !utf8.ValidString(e.name+e.hash+e.gecos) || text.HasControl(e.name) || user.Fields["description"].String() != e.gecos {
				t.Fatalf("%q gives %+v", e, user)
			}
			fmt.Fprintf(&written, "%s:%s:%s::%s::\n", e.name, e.hash, e.id, e.gecos)
		}
		for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
			if again := newIndex(string(inUTF16("\ufeff"+written.String(), order))); !slices.Equal(again.entries(), x.entries()) && written.Len() < maxLineLength {
				t.Fatalf("%q reads back as %q, %q", x.entries(), again.entries(), again.warnings)
			}
		}
		if want := addressSyntax.FindString(search); findAddress(search) != want {
			t.Fatalf("the address in %q is %q, not %q", search, want, findAddress(search))
		}
		checkLookup(t, x, search)
		checkIDRange(t, x, search)
	})
}

func checkLookup(t *testing.T, x *index, name string) {
	fits := slices.DeleteFunc(slices.Clone(x.entries()), func(e entry) bool { return text.Fold(e.name) != text.Fold(name) })
	if i := slices.IndexFunc(fits, func(e entry) bool { return e.name == name }); i >= 0 {
		fits = fits[i : i+1]
	}
	found, err := x.byName(name)
	if want := []error{resolver.ErrNotFound, nil, resolver.ErrAmbiguous}[min(len(fits), 2)]; !errors.Is(err, want) || err == nil && found != fits[0] {
		t.Fatalf("%q fits %q, but gives %q, %v", name, fits, found, err)
	}
}

func checkIDRange(t *testing.T, x *index, search string) {
	ids, isRange, _ := parseIDRange(search)
	if !isRange {
		return
	}
	bounds := strings.FieldsFunc(search, func(r rune) bool { return r < '0' || r > '9' })
	for _, e := range x.entries() {
		id, isNumber := new(big.Int).SetString(e.id, 10)
		want := false
		if isNumber && id.IsInt64() && id.Sign() >= 0 {
			compare := func(bound string) int {
				limit, _ := new(big.Int).SetString(bound, 10)
				return id.Cmp(limit)
			}
			want = strings.Contains(search, []string{"<", "=", ">"}[compare(bounds[0])+1])
			if len(bounds) == 2 {
				want = compare(bounds[0])*compare(bounds[1]) <= 0
			}
		}
		if ids.holds(e.id) != want {
			t.Fatalf("%q on the id %s: want %t", search, e.id, want)
		}
	}
}

func TestAnEndlessLineIsSkipped(t *testing.T) {
	entries, warnings := parse("a:x:1:1:" + strings.Repeat(",", maxLineLength) + "::\nb:x:2:1:::\n")
	if len(entries) != 1 || !slices.Equal(warnings, []string{"line 1 is skipped: it is longer than 64 KiB"}) {
		t.Errorf("got %d users and %q", len(entries), warnings)
	}
}
