package document

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// pythonReader reads what repr and pprint write of dicts, lists, tuples, strings, numbers, True, False
// and None. It evaluates nothing.
type pythonReader struct {
	builder
	locator
	rest string
}

var (
	pythonWord = regexp.MustCompile(`^(?:True|False|None|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?)\b`)
	// pythonDate is how repr writes the time of a periodic task. It is kept as text.
	pythonDate   = regexp.MustCompile(`^datetime\.datetime\((?:[\w\s,=.-]|\([\w\s,=.-]*\))*\)`)
	pythonEscape = regexp.MustCompile(`^\\(?:x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}|[\\'"abfnrtv])`)
)

func parsePython(content string) (*Node, *Error) {
	r := &pythonReader{locator: locator{content: content}, rest: content}
	root, err := r.value(0)
	if r.skipSpace(); err == nil && r.rest != "" {
		return nil, r.fail("there is more behind the last bracket")
	}
	return root, err
}

func (r *pythonReader) here() Place { return r.place(len(r.content) - len(r.rest)) }

func (r *pythonReader) fail(message string) *Error {
	if r.rest == "" {
		message = "the file ends too early; it may have been cut off"
	}
	return &Error{r.here(), errors.New(message)}
}

func (r *pythonReader) skipSpace() {
	for r.rest = strings.TrimLeft(r.rest, " \t\n"); strings.HasPrefix(r.rest, "#"); r.rest = strings.TrimLeft(r.rest, " \t\n") {
		_, r.rest, _ = strings.Cut(r.rest, "\n")
	}
}

func (r *pythonReader) take(mark string) (found bool) {
	r.skipSpace()
	r.rest, found = strings.CutPrefix(r.rest, mark)
	return found
}

func (r *pythonReader) value(depth int) (*Node, *Error) {
	r.skipSpace()
	n, err := r.node(r.here(), depth)
	switch {
	case err != nil:
		return nil, err
	case r.take("{"):
		n.Kind = Map
		if _, err := r.items(n, "}", depth); err != nil {
			return nil, err
		}
		return n, checkKeys(n)
	case r.take("["):
		n.Kind = List
		_, err = r.items(n, "]", depth)
	case r.take("("):
		n.Kind = List
		var hasComma bool
		if hasComma, err = r.items(n, ")", depth); len(n.Items) == 1 && !hasComma {
			return n.Items[0], err // Brackets alone make no tuple.
		}
	case r.atString():
		n.Kind = Text
		n.Text, err = r.strings()
	default:
		err = r.word(n)
	}
	return n, err
}

func (r *pythonReader) word(n *Node) *Error {
	ahead := r.rest[:min(len(r.rest), 400)]
	if date := pythonDate.FindString(ahead); date != "" {
		n.Kind, n.Text, r.rest = Text, date, r.rest[len(date):]
		return nil
	}
	switch n.Text = pythonWord.FindString(ahead); n.Text {
	case "":
		return r.fail("expected a value")
	case "None":
		n.Kind = Null
	case "True", "False":
		n.Kind = Bool
	default:
		n.Kind = Number
	}
	r.rest = r.rest[len(n.Text):]
	return nil
}

func (r *pythonReader) items(n *Node, closer string, depth int) (hasComma bool, err *Error) {
	for !r.take(closer) {
		var key string
		at := r.here()
		if n.Kind == Map {
			if !r.atString() {
				return false, r.fail("expected a key in quotes")
			} else if key, err = r.strings(); err != nil {
				return false, err
			} else if !r.take(":") {
				return false, r.fail("expected a colon behind the key")
			}
		}
		item, err := r.value(depth + 1)
		if err != nil {
			return false, err
		}
		item.Key, item.Place, n.Items = key, at, append(n.Items, item)
		if r.take(",") {
			hasComma = true
		} else if !strings.HasPrefix(r.rest, closer) {
			return false, r.fail("expected a comma or " + closer)
		}
	}
	return hasComma, nil
}

func (r *pythonReader) atString() bool {
	rest := strings.TrimPrefix(r.rest, "u")
	return strings.HasPrefix(rest, "'") || strings.HasPrefix(rest, `"`)
}

// strings joins strings that follow each other, as pprint breaks a long one: only behind a blank or a
// line break, and onto a new line. Anywhere else that is a forgotten comma.
func (r *pythonReader) strings() (string, *Error) {
	var joined strings.Builder
	for {
		if err := r.string(&joined); err != nil {
			return "", err
		}
		before := r.rest
		r.skipSpace()
		onNewLine := strings.Contains(before[:len(before)-len(r.rest)], "\n")
		last, _ := utf8.DecodeLastRuneInString(joined.String())
		if !r.atString() || !onNewLine || !unicode.IsSpace(last) && !unicode.IsControl(last) {
			return joined.String(), nil
		}
	}
}

func (r *pythonReader) string(out *strings.Builder) *Error {
	r.rest = strings.TrimPrefix(r.rest, "u")
	quote := r.rest[:1]
	for r.rest = r.rest[1:]; ; {
		end := strings.IndexAny(r.rest, quote+"\\\n")
		if end < 0 {
			end = len(r.rest)
		}
		out.WriteString(r.rest[:end])
		switch r.rest = r.rest[end:]; {
		case strings.HasPrefix(r.rest, quote):
			r.rest = r.rest[1:]
			return nil
		case !strings.HasPrefix(r.rest, `\`):
			return r.fail("a string is not closed in its line")
		}
		escape := pythonEscape.FindString(r.rest[:min(len(r.rest), 10)])
		if escape == `\'` || escape == `\"` {
			out.WriteString(escape[1:])
		} else if char, _, _, err := strconv.UnquoteChar(escape, 0); err == nil {
			out.WriteRune(char) // Python's \xe9 is a character, not a byte.
		} else {
			return r.fail(`a backslash begins no escape that is known; write it as \\`)
		}
		r.rest = r.rest[len(escape):]
	}
}
