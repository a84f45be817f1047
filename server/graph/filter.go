package graph

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	// A filter is run on every user, so its size bounds the work.
	maxFilterLength = 4096
	maxFilterDepth  = 20
	quoted          = `'((?:[^']|'')*)'`
)

var (
	callSyntax   = regexp.MustCompile(`^(?i:(startswith|contains))\s*\(\s*(\w+)\s*,\s*` + quoted + `\s*\)`)
	equalSyntax  = regexp.MustCompile(`^(\w+)\s+(?i:eq)\s+(?:` + quoted + `|(true|false|null|[0-9a-fA-F-]{36})\b)`)
	memberSyntax = regexp.MustCompile(`^memberOf/any\s*\(\s*(\w+)\s*:\s*(\w+)/id\s+eq\s+(?:` + quoted + `|([0-9a-fA-F-]{36}))\s*\)`)
	andSyntax    = regexp.MustCompile(`^(?i:and)\b`)
	orSyntax     = regexp.MustCompile(`^(?i:or)\b`)
	openSyntax   = regexp.MustCompile(`^\(`)
	closeSyntax  = regexp.MustCompile(`^\)`)
)

// filterParser reads: or-terms of and-terms of a call, a membership or a bracket.
type filterParser[T any] struct {
	props       properties[T]
	rest        string
	depth       int
	needsGroups bool
}

func parseFilter[T any](filter string, props properties[T]) (test func(T) bool, needsGroups bool, err error) {
	if len(filter) > maxFilterLength {
		return nil, false, fmt.Errorf("it is longer than %d characters", maxFilterLength)
	}
	p := &filterParser[T]{props: props, rest: strings.TrimSpace(filter)}
	if test, err = p.anyOf(); err == nil && p.rest != "" {
		err = p.unexpected()
	}
	return test, p.needsGroups, err
}

func (p *filterParser[T]) take(syntax *regexp.Regexp) []string {
	parts := syntax.FindStringSubmatch(p.rest)
	if parts != nil {
		p.rest = strings.TrimSpace(p.rest[len(parts[0]):])
	}
	return parts
}

func (p *filterParser[T]) unexpected() error {
	return fmt.Errorf("only eq, startswith, contains, memberOf/any(m:m/id eq 'ID'), and, or and brackets are supported; see %.40q", p.rest)
}

func (p *filterParser[T]) anyOf() (func(T) bool, error) {
	tests, err := p.operands(orSyntax, p.allOf)
	return func(item T) bool { return passesAny(tests, item) }, err
}

func (p *filterParser[T]) allOf() (func(T) bool, error) {
	tests, err := p.operands(andSyntax, p.term)
	return func(item T) bool { return passesAll(tests, item) }, err
}

// operands reads one or more, with an operator between them.
func (p *filterParser[T]) operands(operator *regexp.Regexp, operand func() (func(T) bool, error)) ([]func(T) bool, error) {
	var tests []func(T) bool
	for {
		test, err := operand()
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
		if p.take(operator) == nil {
			return tests, nil
		}
	}
}

func passesAny[T any](tests []func(T) bool, item T) bool {
	return slices.ContainsFunc(tests, func(test func(T) bool) bool { return test(item) })
}

func passesAll[T any](tests []func(T) bool, item T) bool {
	for _, test := range tests {
		if !test(item) {
			return false
		}
	}
	return true
}

func (p *filterParser[T]) term() (func(T) bool, error) {
	if p.take(openSyntax) != nil {
		return p.bracketed()
	}
	if parts := p.take(callSyntax); parts != nil {
		return p.comparison(parts[1], parts[2], unquote(parts[3]))
	}
	if parts := p.take(equalSyntax); parts != nil {
		property, literal, bare := parts[1], unquote(parts[2]), parts[3]
		if bare != "null" { // A property that is not set reads as "".
			literal += bare
		}
		return p.comparison("eq", property, literal)
	}
	if parts := p.take(memberSyntax); parts != nil {
		declared, used := parts[1], parts[2]
		if p.props.isMember == nil || declared != used {
			return nil, errors.New("memberOf is supported only for users, as memberOf/any(m:m/id eq 'ID')")
		}
		p.needsGroups = true
		id := cmp.Or(unquote(parts[3]), parts[4]) // With quotes or without.
		return func(item T) bool { return p.props.isMember(item, id) }, nil
	}
	return nil, p.unexpected()
}

// bracketed reads what follows an opening bracket.
func (p *filterParser[T]) bracketed() (func(T) bool, error) {
	if p.depth == maxFilterDepth {
		return nil, fmt.Errorf("brackets nest more than %d deep", maxFilterDepth)
	}
	p.depth++
	test, err := p.anyOf()
	p.depth--
	if err != nil {
		return nil, err
	}
	if p.take(closeSyntax) == nil {
		return nil, p.unexpected()
	}
	return test, nil
}

// comparisons ignore case, as Microsoft's do.
var comparisons = map[string]func(value, wanted string) bool{
	"eq":         func(value, wanted string) bool { return value == wanted },
	"startswith": strings.HasPrefix,
	"contains":   strings.Contains,
}

func (p *filterParser[T]) comparison(operator, name, literal string) (func(T) bool, error) {
	property := p.props.byName[name]
	if property == nil {
		return nil, fmt.Errorf("the property %.40q is not supported", name)
	}
	compare, wanted := comparisons[text.Fold(operator)], text.Fold(literal)
	return func(item T) bool { return compare(text.Fold(property(item)), wanted) }, nil
}

func unquote(literal string) string { return strings.ReplaceAll(literal, "''", "'") }
