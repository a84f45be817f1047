// Package document reads a Python literal, JSON or YAML into one kind of tree, which knows where each
// value stood. No error quotes a value, since the files hold passwords.
package document

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/text"
)

// These are far above any configuration, and bound what a wrong file or YAML's aliases can cost.
const (
	MaxSize  = 16 << 20
	maxDepth = 32
	maxNodes = 1_000_000
)

// Kind is the type of a value.
type Kind int

// The kinds of value.
const (
	Null Kind = iota
	Bool
	Number
	Text
	List
	Map
)

// Place is a position in a file. Both count from 1, and Column is 0 where it is not known.
type Place struct{ Line, Column int }

// Errorf returns an error that names the place.
func (p Place) Errorf(format string, args ...any) error {
	return &Error{p, fmt.Errorf(format, args...)}
}

// Error is a fault at a place.
type Error struct {
	Place
	Err error
}

func (e *Error) Error() string {
	if e.Column == 0 {
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	}
	return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Node is one value. A member of a Map has its Key, and the key's Place.
type Node struct {
	Place
	Key  string
	Kind Kind
	// Text is a single value, spelled as in the file unless it was quoted. It is "" for a YAML key with nothing behind it.
	Text  string
	Items []*Node
}

// Get returns a member of a Map, or nil.
func (n *Node) Get(key string) *Node {
	for _, item := range n.Items {
		if n.Kind == Map && item.Key == key {
			return item
		}
	}
	return nil
}

// IsEmpty reports whether the value is absent, null, or a text, list or map with nothing in it.
func (n *Node) IsEmpty() bool { return n == nil || n.Kind == Null || n.Text == "" && len(n.Items) == 0 }

// quotedKey is how a Python literal and JSON begin. It may follow comments.
var quotedKey = regexp.MustCompile(`^(?:\s|#.*\n)*(?://|/\*|\{(?:\s|#.*\n)*(?:u?["']|//|/\*))`)

// policyCFG is how an INI file begins: [name], and then key = value.
var policyCFG = regexp.MustCompile(`^(?:\s|#.*\n)*\[.+\][ \t]*\n(?:\s|#.*\n)*\w+[ \t]*=`)

// Parse reads a file in UTF-8 or UTF-16, and tells its format by its content.
func Parse(data []byte) (*Node, error) {
	content, err := decode(data)
	if err != nil {
		return nil, err
	}
	if policyCFG.MatchString(content) {
		return nil, errors.New("this is a policy .cfg file, as eduMFA's console exports it, which lacks resolvers and realms; " +
			"make an export with: edumfa-manage config exporter")
	}
	if !quotedKey.MatchString(content) {
		return parseYAML(content)
	}
	// Neither is handed to YAML, which would read None as a word and keep the backslashes of '\\'.
	root, jsonErr := parseJSON(content)
	if jsonErr == nil {
		return root, nil
	}
	root, pythonErr := parsePython(content)
	if pythonErr == nil {
		return root, nil
	}
	if pythonErr.Line > jsonErr.Line || pythonErr.Line == jsonErr.Line && pythonErr.Column > jsonErr.Column {
		return nil, pythonErr
	}
	return nil, jsonErr
}

func decode(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", fmt.Errorf("the file is larger than %d MiB", MaxSize>>20)
	}
	content, legacy := text.Decode(data)
	if len(legacy) > 0 {
		return "", Place{Line: legacy[0]}.Errorf("it is neither UTF-8 nor UTF-16; save the file as UTF-8")
	}
	// UTF-16 that is damaged decodes to the replacement character.
	damaged := !utf8.Valid(data)
	isGarbage := func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' || r == utf8.RuneError && damaged }
	if at := strings.IndexFunc(content, isGarbage); at >= 0 {
		return "", (&locator{content: content}).place(at).Errorf("this is no text in UTF-8 or UTF-16; save the file as UTF-8")
	}
	return content, nil
}

// locator turns offsets into places. It is quick for ascending ones.
type locator struct {
	content               string
	offset, lines, column int
}

func (l *locator) place(offset int) Place {
	if offset = min(offset, len(l.content)); offset < l.offset {
		*l = locator{content: l.content}
	}
	for _, r := range l.content[l.offset:offset] {
		if l.column++; r == '\n' {
			l.lines, l.column = l.lines+1, 0
		}
	}
	l.offset = offset
	return Place{l.lines + 1, l.column + 1}
}

// builder holds each format to the same limits.
type builder struct{ nodes int }

func (b *builder) node(at Place, depth int) (*Node, *Error) {
	if b.nodes++; b.nodes > maxNodes {
		return nil, &Error{at, fmt.Errorf("the file has more than %d values", maxNodes)}
	} else if depth > maxDepth {
		return nil, &Error{at, fmt.Errorf("values are nested more than %d deep", maxDepth)}
	}
	return &Node{Place: at}, nil
}

// checkKeys refuses a key that stands twice, where libraries would drop one value without a word.
func checkKeys(n *Node) *Error {
	seen := make(map[string]int, len(n.Items))
	for _, item := range n.Items {
		if line, repeated := seen[item.Key]; repeated {
			return &Error{item.Place, fmt.Errorf("the key %.100q stands in line %d already", item.Key, line)}
		}
		seen[item.Key] = item.Line
	}
	return nil
}
