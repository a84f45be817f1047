package graph

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/text"
)

type record struct{ name, mail, group string }

const someGroup = "0a1b2c3d-0000-4000-8000-00000000000f"

var (
	records = []record{{"Ann O'Neil", "ann@example.org", "staff"}, {"Bob (and) or", "", someGroup}, {"ΟΔΟΣ", "b@x", "it's"}, {}}

	recordProperties = properties[record]{
		byName:   map[string]func(record) string{"name": func(r record) string { return r.name }, "mail": func(r record) string { return r.mail }},
		isMember: func(r record, id string) bool { return r.group == id },
	}

	// operands finds calls and memberships anywhere, with no thought for what stands between them.
	operands = regexp.MustCompile(`(?i:(startswith|contains))\s*\(\s*(\w+)\s*,\s*'((?:''|[^'])*)'\s*\)|` +
		`memberOf/any\s*\(\s*(\w+)\s*:\s*(\w+)/id\s+eq\s+(?:'((?:''|[^'])*)'|([[:xdigit:]-]{36}))\s*\)|` +
		`(\w+)\s+(?i:eq)\s+(?:'((?:''|[^'])*)'|(true|false|null|[[:xdigit:]-]{36})\b)`)
	connectives = regexp.MustCompile(`(?i)and\b|or\b`)
	// rewrites take a sketch to T or F, if it is well-formed. Each is used up before the next is tried.
	rewrites = []*strings.Replacer{
		strings.NewReplacer("(T)", "T", "(F)", "F"),
		strings.NewReplacer("T&T", "T", "T&F", "F", "F&T", "F", "F&F", "F"),
	}
	plainOr = regexp.MustCompile(`^[TF](\|[TF])*$|\([TF](\|[TF])+\)`)
)

// sketch writes a filter as T, F, &, | and brackets, for one record. Anything else stays in the way.
func sketch(filter string, r record) (written string, hasMembership bool) {
	between := func(s, next string) string {
		s = strings.Map(func(c rune) rune { return map[bool]rune{true: '?', false: c}[strings.ContainsRune("TF&|", c)] }, s)
		s = connectives.ReplaceAllStringFunc(s+next, func(word string) string { return map[int]string{3: "&", 2: "|"}[len(word)] })
		return strings.Join(strings.Fields(s), "")
	}
	for {
		at, parts := operands.FindStringIndex(filter), operands.FindStringSubmatch(filter)
		if at == nil {
			return written + between(filter, ""), hasMembership
		}
		literal := strings.ReplaceAll(parts[3]+parts[6]+parts[7]+parts[9]+strings.TrimSuffix(parts[10], "null"), "''", "'")
		holds, known := r.group == literal, parts[4] == parts[5]
		switch property := recordProperties.byName[parts[2]+parts[8]]; {
		case parts[4] != "":
			hasMembership = true
		case property == nil:
			known = false
		case parts[8] != "":
			holds = text.Fold(property(r)) == text.Fold(literal)
		default:
			i := strings.Index(text.Fold(property(r)), text.Fold(literal))
			holds = i == 0 || i > 0 && strings.EqualFold(parts[1], "contains")
		}
		symbol := map[bool]string{true: "T", false: "F"}[holds]
		if !known {
			symbol = "_"
		}
		written += between(filter[:at[0]], symbol)
		filter = filter[at[1]:]
	}
}

func reduce(sketch string) string {
	for before := ""; before != sketch; {
		before = sketch
		for _, rewrite := range rewrites {
			if sketch = rewrite.Replace(sketch); sketch != before {
				break
			}
		}
		if sketch == before {
			sketch = plainOr.ReplaceAllStringFunc(sketch, func(s string) string { return map[bool]string{true: "T", false: "F"}[strings.Contains(s, "T")] })
		}
	}
	return sketch
}

func nesting(sketch string) (deepest int) {
	depth := 0
	for _, c := range sketch {
		depth += map[rune]int{'(': 1, ')': -1}[c]
		deepest = max(deepest, depth)
	}
	return deepest
}

func FuzzFilter(f *testing.F) {
	const call = "contains(name,'n')"
	nested := func(depth int) string { return strings.Repeat("(", depth) + call + strings.Repeat(")", depth) }
	for _, filter := range []string{
		"startswith(name,'ann o''n')", "StartsWith( mail , 'B' ) OR contains(name,'(and) or') and contains(mail,'x')",
		"(contains(name,'ος')or(contains(mail,'')))AND memberOf/any(m:m/id eq 'staff')", "memberOf/any(g : g/id eq " + someGroup + ")",
		"memberOf/any(m:m/id eq 'it''s')", "memberOf/any(a:b/id eq 'x')", "contains(age,'1')", "name eq 'x'", call + " and", call + "or" + call, "(" + call, "",
		nested(maxFilterDepth), nested(maxFilterDepth + 1), strings.Join(slices.Repeat([]string{nested(1)}, maxFilterDepth+1), " or "),
		call + strings.Repeat(" ", maxFilterLength-len(call)), call + strings.Repeat(" ", maxFilterLength-len(call)+1),
	} {
		f.Add(filter)
	}
	f.Fuzz(func(t *testing.T, filter string) {
		test, needsGroups, err := parseFilter(filter, recordProperties)
		if err != nil && len(err.Error()) > 600 {
			t.Fatalf("the refusal has %d bytes", len(err.Error()))
		}
		for _, r := range records {
			written, hasMembership := sketch(filter, r)
			want := reduce(written)
			if valid := (want == "T" || want == "F") && len(filter) <= maxFilterLength && nesting(written) <= maxFilterDepth; valid != (err == nil) {
				t.Fatalf("%q is %s: %v", filter, written, err)
			} else if !valid {
				return
			}
			if test(r) != (want == "T") || needsGroups != hasMembership {
				t.Fatalf("%q on %+v is %s, but got %t; needs groups: %t", filter, r, written, test(r), needsGroups)
			}
		}
	})
}
