package graph

import (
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
	return fmt.Errorf("only startswith, contains, memberOf/any(m:m/id eq 'ID'), and, or and brackets are supported; see %.40q", p.rest)
}

func (p *filterParser[T]) anyOf() (func(T) bool, error) { return p.joined(orSyntax, true, p.allOf) }

func (p *filterParser[T]) allOf() (func(T) bool, error) { return p.joined(andSyntax, false, p.term) }

// joined reads operands with an operator between them. One that gives the deciding value decides all.
func (p *filterParser[T]) joined(operator *regexp.Regexp, deciding bool, operand func() (func(T) bool, error)) (func(T) bool, error) {
	var tests []func(T) bool
	for more := true; more; more = p.take(operator) != nil {
		test, err := operand()
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	return func(item T) bool {
		return slices.ContainsFunc(tests, func(test func(T) bool) bool { return test(item) == deciding }) == deciding
	}, nil
}

func (p *filterParser[T]) term() (func(T) bool, error) {
	if p.take(openSyntax) != nil {
		if p.depth++; p.depth > maxFilterDepth {
			return nil, fmt.Errorf("brackets nest more than %d deep", maxFilterDepth)
		}
		test, err := p.anyOf()
		if p.depth--; err == nil && p.take(closeSyntax) == nil {
			err = p.unexpected()
		}
		return test, err
	}
	if parts := p.take(callSyntax); parts != nil {
		property, want, has := p.props.byName[parts[2]], text.Fold(unquote(parts[3])), strings.Contains
		if property == nil {
			return nil, fmt.Errorf("the property %.40q is not supported", parts[2])
		}
		if strings.EqualFold(parts[1], "startswith") {
			has = strings.HasPrefix
		}
		return func(item T) bool { return has(text.Fold(property(item)), want) }, nil
	}
	if parts := p.take(memberSyntax); parts != nil {
		if p.needsGroups = true; p.props.isMember == nil || parts[1] != parts[2] {
			return nil, errors.New("memberOf is supported only for users, as memberOf/any(m:m/id eq 'ID')")
		}
		id := unquote(parts[3]) + parts[4]
		return func(item T) bool { return p.props.isMember(item, id) }, nil
	}
	return nil, p.unexpected()
}

func unquote(literal string) string { return strings.ReplaceAll(literal, "''", "'") }
