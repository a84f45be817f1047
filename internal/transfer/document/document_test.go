package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

// plain is a tree without its places, and without the spelling of null and the booleans.
func plain(n *Node) any {
	switch n.Kind {
	case Null:
		return nil
	case Bool:
		return strings.EqualFold(n.Text, "true")
	case Number:
		return json.Number(n.Text)
	case Text:
		return n.Text
	case List:
		items := []any{}
		for _, item := range n.Items {
			items = append(items, plain(item))
		}
		return items
	default:
		members := map[string]any{}
		for _, item := range n.Items {
			members[item.Key] = plain(item)
		}
		return members
	}
}

func TestTheThreeExportsAreOneTreeHoweverTheyAreSaved(t *testing.T) {
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(s string) string { return testrig.Must(unicode.UTF16(order, mark).NewEncoder().String(s))(t) }
	}
	read := func(content string) any { return plain(testrig.Must(Parse([]byte(content)))(t)) }
	sample := func(format string) string {
		return strings.ReplaceAll(testrig.Fixture(t, "edumfa-export."+format), "service-Bind", "sérvice-日本")
	}
	want := read(sample("json"))
	if !strings.Contains(fmt.Sprint(want), `.*@example\.org true`) || !strings.Contains(fmt.Sprint(want), "sérvice-日本") {
		t.Fatalf("read %v", want)
	}
	for _, format := range []string{"txt", "json", "yaml"} {
		for how, save := range map[string]func(string) string{
			"as it is":        strings.Clone,
			"with a mark":     func(s string) string { return "\ufeff" + s },
			"with CRLF":       func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
			"in PowerShell":   utf16(unicode.LittleEndian, unicode.UseBOM),
			"in bare UTF-16":  utf16(unicode.BigEndian, unicode.IgnoreBOM),
			"with empty rows": func(s string) string { return "\n\n" + s + "\n \n" },
		} {
			if got := read(save(sample(format))); !reflect.DeepEqual(got, want) {
				t.Errorf("%s, saved %s, reads %v", format, how, got)
			}
		}
	}
}

func TestWhatEachFormatMeans(t *testing.T) {
	for content, want := range map[string]string{
		`{'a': None, 'b': (1,), 'c': ('x'), 'd': (), 'e': -1.5e-07,}`:               `{"a":null,"b":[1],"c":"x","d":[],"e":-1.5e-07}`,
		`{u'a': "it's", 'b': '\xe9\u65e5\U0001f600\t\\\'"'}`:                        `{"a":"it's","b":"é日😀\t\\'\""}`,
		"# note\n{'a': ('long '\n   'text'), # why\n 'b': True}":                    `{"a":"long text","b":true}`,
		"{'a': 'b\\xa0'\n 'c', 'd': datetime.datetime(2026, 1, 2, tzinfo=tzutc())}": "{\"a\":\"b\u00a0c\",\"d\":\"datetime.datetime(2026, 1, 2, tzinfo=tzutc())\"}",
		`{"a": True, "b": "\\."}`:                                                   `{"a":true,"b":"\\."}`,
		"{\n\t\"a\": \"\\/\\ud83d\\ude00\"}":                                        `{"a":"/😀"}`,
		`{a: None, b: '\\'}`:                                                        `{"a":"None","b":"\\\\"}`,
		"a: &x !!python/tuple [1]\nb: *x\nc: 2026-12-21\n---\n":                     `{"a":[1],"b":[1],"c":"2026-12-21"}`,
		"a: &x {k: 1, l: 2}\nb: {<<: *x, l: 3}":                                     `{"a":{"k":1,"l":2},"b":{"k":1,"l":3}}`,
	} {
		root, err := Parse([]byte(content))
		if err != nil {
			t.Errorf("%s: %v", content, err)
		} else if got := testrig.Must(json.Marshal(plain(root)))(t); string(got) != want {
			t.Errorf("%s reads %s", content, got)
		}
	}
}

func TestAnErrorNamesTheLineAndNoValue(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 9; i++ {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	for content, want := range map[string]string{
		"{\"a\": true,\n\"b\": \"hunter2\"\n\"c\": 1}":    "line 3, column 1: this is not JSON",
		"{\"a\": true,\n\"a\": false}":                    `line 2, column 1: the key "a" stands in line 1`,
		"// note\n{\"a\": true}":                          "line 1, column 1: this is not JSON",
		"{'a': 1,\n 'a': 2}":                              `line 2, column 2: the key "a" stands in line 1`,
		"{'a': ['hunter2'\n 'b']}":                        "line 2, column 2: expected a comma",
		"{'a': 'hunter2\n}":                               "line 1, column 15: a string is not closed",
		"{'a':\n 'hunter2\\d'}":                           "line 2, column 10: a backslash",
		"{'a': '\\ud83d'}":                                "line 1, column 8: a backslash",
		"{'a': [1,\n 2":                                   "line 2, column 3: the file ends too early",
		"{'a': 010}":                                      "line 1, column 7: expected a value",
		"{'a': open('x')}":                                "line 1, column 7: expected a value",
		"{'a': 1}\n{'b': 2}":                              "line 2, column 1: there is more",
		"{'a': " + strings.Repeat("[", 100_000):           "nested more than 32 deep",
		"a:\n  b: 1\n  c: 2\n  d: 3\n e: hunter2\nf: 1":   "line 5: this is not YAML",
		"a: 1\nb: *hunter2\n":                             "line 2: this is not YAML: unknown anchor",
		"a: 1\nb: !hunter2\n":                             "line 2, column 4: YAML's tags",
		"Exporting\n{'a': 1}":                             "line 1: other text stands before the bracket in line 2",
		"a: [é, ! hunter2]":                               "line 1, column 8: YAML's tags",
		"a:\n\tb: 1\n":                                    "indent with blanks",
		"a: 1\nb: 2\na: 3":                                `line 3, column 1: the key "a" stands in line 1`,
		"a: 1\n---\nb: 2":                                 "line 3: a second YAML document",
		"a: &x [*x]":                                      "nested more than 32 deep",
		"a: 1\nb: hunter2\xe4\n":                          "line 2: it is neither UTF-8 nor UTF-16",
		"\xff\xfea\x00:\x00 \x001\x00\n\x00b\x00\x00\xd8": "line 2, column 2: this is no text",
		"# nothing\n":                                     "the file is empty",
		laughs:                                            "more than 1000000 values",
		strings.Repeat(" ", MaxSize+1):                    "larger than 16 MiB",
	} {
		if _, err := Parse([]byte(content)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.60q: want %q, got %v", content, want, err)
		}
	}
}

// repr writes a tree as Python would.
func repr(n *Node) string {
	quote := func(s string) string {
		inner := strconv.Quote(s)
		return "'" + strings.ReplaceAll(inner[1:len(inner)-1], "'", `\'`) + "'"
	}
	var items []string
	for _, item := range n.Items {
		if n.Kind == Map {
			items = append(items, quote(item.Key)+": "+repr(item))
		} else {
			items = append(items, repr(item))
		}
	}
	switch n.Kind {
	case Text:
		return quote(n.Text)
	case List:
		return "[" + strings.Join(items, ", ") + "]"
	case Map:
		return "{" + strings.Join(items, ",\n ") + "}"
	default:
		return n.Text
	}
}

func TestAnyTextSurvivesPythonAndJSON(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		texts := rapid.OneOf(rapid.String(), testrig.Hostile())
		tree := &Node{Kind: Map, Items: []*Node{{Key: texts.Draw(t, "key"), Kind: Text, Text: texts.Draw(t, "value")}}}
		asJSON, _ := json.Marshal(plain(tree))
		for _, content := range []string{repr(tree), strings.ReplaceAll(string(asJSON), "\ufeff", `\ufeff`)} {
			if got, err := Parse([]byte(content)); err != nil || !reflect.DeepEqual(plain(got), plain(tree)) {
				t.Fatalf("%s: %v", content, err)
			}
		}
	})
}

func FuzzPythonLiteral(f *testing.F) {
	for _, seed := range []string{`{'a': [None, True, (1, 'x',), -2.5e3], "b": {u'c': '\xe9\''}}`, "{'a': ('b '\n'c') # d\n}", `{"a": ["\u00e4\n", 1]}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		content, err := decode([]byte(input))
		if err != nil {
			return
		}
		root, fault := parsePython(content)
		if fault != nil {
			if fault.Line < 1 || fault.Line > strings.Count(content, "\n")+1 {
				t.Fatalf("the error is in no line of the file: %v", fault)
			}
			return
		}
		if again, fault := parsePython(repr(root)); fault != nil || !reflect.DeepEqual(plain(again), plain(root)) {
			t.Fatalf("%s does not read back: %v", repr(root), fault)
		}
		// Whatever is in both languages must mean the same in both.
		if asJSON, fault := parseJSON(content); fault == nil && !reflect.DeepEqual(plain(asJSON), plain(root)) {
			t.Fatalf("JSON reads %v, and Python %v", plain(asJSON), plain(root))
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a: &x [1, {b: c}]\nd: *x\n", "a: &x {k: 1}\nb: {<<: *x}", `{"a": [true, null]}`, "{'a': 1}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse(data)
		if placed, ok := errors.AsType[*Error](err); ok && placed.Line < 1 || (root == nil) == (err == nil) {
			t.Fatalf("got %v and %v", root, err)
		}
	})
}
