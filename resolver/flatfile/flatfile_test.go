package flatfile_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/flatfile"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

func open(t *testing.T, content string) (resolver.Resolver, string) {
	t.Helper()
	path := testrig.WriteFile(t, t.TempDir(), "passwd", content)
	testrig.Check(t, os.Chtimes(path, longAgo, longAgo))
	return testrig.Open(t, flatfile.Type(), resolver.Settings{"fileName": path}), path
}

var longAgo = time.Now().Add(-time.Hour)

func all(t *testing.T, r resolver.Resolver) (users []resolver.User) {
	t.Helper()
	for user, err := range r.List(t.Context(), resolver.Query{}) {
		testrig.Check(t, err)
		users = append(users, user)
	}
	return users
}

func TestConformance(t *testing.T) {
	resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
		var file strings.Builder
		for i, p := range people {
			hash := testrig.Must(passhash.Type("SHA512CRYPT").Hash(t.Context(), p.Password))(t)
			fmt.Fprintf(&file, "%s:%s:%d:1:%s %s,,,,%s:/:\n", p.Name, hash, 1002-i, p.GivenName, p.Surname, p.Email)
		}
		r, _ := open(t, file.String())
		return r
	})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := testrig.Fixture(t, "people.passwd")
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	encode := func(e encoding.Encoding) string { return testrig.Must(e.NewEncoder().String(windows))(t) }
	reference, _ := open(t, clean)
	for name, content := range map[string]string{
		"BOM":                  "\ufeff" + clean,
		"CRLF":                 windows,
		"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":               encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 big-endian":    encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 without a BOM": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"Windows-1252":         encode(charmap.Windows1252),
		"comments and NIS":     "# people\n  #x:x:9:9:Old:/:\n+::::::\n+@staff\n-bob\n" + clean,
		"no last line end":     strings.TrimSpace(clean),
	} {
		r, _ := open(t, content)
		report := testrig.Must(r.(resolver.Prober).Probe(t.Context()))(t)
		if got := all(t, r); len(got) != 5 || !reflect.DeepEqual(got, all(t, reference)) || report.Warnings != nil {
			t.Errorf("%s: got %+v with the warnings %q", name, got, report.Warnings)
		}
		testrig.Check(t, r.CheckPassword(t.Context(), testrig.Must(r.Find(t.Context(), "anna"))(t), "anna-Secret-2026"))
	}
}

func TestBadLinesAreReportedByNumber(t *testing.T) {
	var log strings.Builder
	path := testrig.WriteFile(t, t.TempDir(), "passwd", "a:x:1:1::/:\nsecret words\na:x:2:1::/:\nb:x:1:1::/:\nc:x::1::/:\nd:x:4:1::/:\n")
	config := resolver.Config{Settings: resolver.Settings{"fileName": path}, Log: slog.New(slog.NewTextHandler(&log, nil))}
	report := testrig.Must(testrig.Must(flatfile.Type().Open(config))(t).(resolver.Prober).Probe(t.Context()))(t)
	for _, told := range []string{strings.Join(report.Warnings, "\n"), log.String()} {
		for _, number := range []int{2, 3, 4, 5} {
			if !strings.Contains(told, fmt.Sprintf("line %d is skipped", number)) || strings.Contains(told, "secret") {
				t.Errorf("line %d should be named and not quoted in:\n%s", number, told)
			}
		}
	}
	if report.Users != 2 {
		t.Errorf("got %d users, want 2", report.Users)
	}
}

func TestEditsShowAndAGapDropsNobody(t *testing.T) {
	r, path := open(t, "a:x:1:1::/:\n")
	has := func(name string) bool {
		_, err := r.Find(t.Context(), name)
		return err == nil
	}
	testrig.Eventually(t, "the file is read", func() bool { return has("a") })
	for _, gap := range []func() error{func() error { return os.Truncate(path, 0) }, func() error { return os.Remove(path) }} {
		testrig.Check(t, gap())
		for range 70 { // Longer than the time between two looks at the file.
			if time.Sleep(20 * time.Millisecond); !has("a") {
				t.Fatal("the user vanished with the file")
			}
		}
	}
	for _, name := range []string{"b", "c"} { // The second edit keeps the size and the time.
		testrig.Check(t, os.WriteFile(path, []byte(name+":x:1:1::/:\n"), 0o600))
		testrig.Check(t, os.Chtimes(path, longAgo, longAgo))
		testrig.Eventually(t, "the edit shows", func() bool { return has(name) && !has("a") })
	}
}

func TestAMissingFileIsAnOutage(t *testing.T) {
	for _, path := range []string{"/no/such/file", t.TempDir()} {
		_, err := testrig.Open(t, flatfile.Type(), resolver.Settings{"fileName": path}).Find(t.Context(), "a")
		if _, ok := errors.AsType[*resolver.UnavailableError](err); !ok {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestAFileOfAnotherKindFailsItsTest(t *testing.T) {
	r, _ := open(t, "name,mail\nada,ada@example.org\n")
	if _, err := r.(resolver.Prober).Probe(t.Context()); err == nil || !strings.Contains(err.Error(), "line 1") {
		t.Errorf("got %v", err)
	}
}

func TestNamesThatDifferOnlyInCase(t *testing.T) {
	r, _ := open(t, "Sam:x:1:1::/:\nsam:x:2:1::/:\nAl:x:3:1::/:\nAL:x:4:1::/:\n")
	for name, want := range map[string]error{"Sam": nil, "sam": nil, "SAM": resolver.ErrAmbiguous, "al": resolver.ErrAmbiguous} {
		if user, err := r.Find(t.Context(), name); !errors.Is(err, want) || err == nil && user.Name != name {
			t.Errorf("%s: got %q, %v", name, user.Name, err)
		}
	}
}

func TestLockedHashesLetNobodyIn(t *testing.T) {
	hash := testrig.Must(passhash.Type("SSHA").Hash(t.Context(), "x"))(t)
	r, _ := open(t, "a:x:1:1::/:\nb:*:2:1::/:\nc::3:1::/:\nd:!"+hash+":4:1::/:\n")
	for _, user := range all(t, r) {
		for _, password := range []string{"x", "*", ""} {
			if err := r.CheckPassword(t.Context(), user, password); !errors.Is(err, resolver.ErrWrongPassword) {
				t.Errorf("%s with %q: %v", user.Name, password, err)
			}
		}
	}
}

func TestIDComparisons(t *testing.T) {
	r, _ := open(t, "a:x:9:1::/:\nb:x:10:1::/:\nc:x:11:1::/:\n")
	for search, want := range map[string]string{"<10": "a", "<= 10": "ab", "=10": "b", ">=10": "bc", ">10": "c", "between 11,10": "bc", "1*": "bc"} {
		if got := strings.Join(testrig.Must(testrig.Names(t, r, testrig.Matching("userid", search)))(t), ""); got != want {
			t.Errorf("%s: got %q, want %q", search, got, want)
		}
	}
	if _, err := testrig.Names(t, r, testrig.Matching("userid", ">ten")); err == nil {
		t.Error("a comparison with a word was accepted")
	}
}

func TestAnyGECOSFieldIsKept(t *testing.T) {
	testrig.Property(t, func(rt *rapid.T) {
		gecos := strings.TrimSpace(testrig.Hostile().Draw(rt, "gecos"))
		r, _ := open(t, "a:x:1:1:"+gecos+":/:\n")
		if user, err := r.Find(t.Context(), "a"); err != nil || user.Fields["description"].String() != gecos {
			rt.Fatalf("got %+v, %v", user, err)
		}
	})
}
