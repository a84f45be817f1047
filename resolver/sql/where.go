package sql

import (
	"fmt"
	"regexp"
	"strings"
)

// maxWhereLength bounds what is added to every statement. Its at most 512 terms also stay below SQLite's
// limit on an expression's depth.
const maxWhereLength = 4096

// term is one comparison of the Where setting. Its value reaches the database only as a parameter.
type term struct {
	column, operator, value string
	quoted                  bool
}

var (
	// A value is in single or double quotes, where a doubled quote stands for one, or is one word.
	termSyntax = regexp.MustCompile(
		`^([\pL\pN_$]+)(?:\s*(==|!=|<=|>=|=|<|>)\s*|\s+((?i:like))\s+)('(?:[^']|'')*'|"(?:[^"]|"")*"|[^\s'"=<>][^\s'"]*)`)
	andSyntax = regexp.MustCompile(`^\s+(?i:and)\s+`)
)

func parseWhere(where string) ([]term, error) {
	if len(where) > maxWhereLength {
		return nil, fmt.Errorf("it is longer than %d bytes; filter in a view instead", maxWhereLength)
	}
	var terms []term
	for rest := strings.TrimSpace(where); rest != ""; {
		if len(terms) > 0 {
			and := andSyntax.FindString(rest)
			if and == "" {
				return nil, fmt.Errorf(`expected "and" before %q; put a value that has blanks in quotes`, strings.TrimSpace(rest))
			}
			rest = rest[len(and):]
		}
		parts := termSyntax.FindStringSubmatch(rest)
		if parts == nil {
			return nil, fmt.Errorf(`expected "column op value" at %q, where op is ==, =, !=, <, <=, >, >= or like`, rest)
		}
		t := term{column: parts[1], operator: strings.ToUpper(parts[2] + parts[3]), value: parts[4]}
		if t.operator == "==" {
			t.operator = "="
		}
		if quote := t.value[:1]; quote == "'" || quote == `"` {
			t.value, t.quoted = strings.ReplaceAll(t.value[1:len(t.value)-1], quote+quote, quote), true
		}
		terms = append(terms, t)
		rest = rest[len(parts[0]):]
	}
	return terms, nil
}
