package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

type jsonReader struct {
	builder
	locator
	tokens *json.Decoder
}

func parseJSON(content string) (*Node, *Error) {
	r := &jsonReader{locator: locator{content: content}, tokens: json.NewDecoder(strings.NewReader(content))}
	// A Decoder's errors have no offset that can be relied on, so the syntax is checked first.
	if syntax, isBad := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(content), new(json.RawMessage))); isBad {
		return nil, &Error{r.place(max(int(syntax.Offset)-1, 0)), fmt.Errorf("this is not JSON: %w", syntax)}
	}
	r.tokens.UseNumber()
	return r.value(0)
}

// next returns a token and where it begins.
func (r *jsonReader) next() (json.Token, Place) {
	rest := strings.TrimLeft(r.content[r.tokens.InputOffset():], " \t\n,:")
	token, _ := r.tokens.Token() // The syntax is good.
	return token, r.place(len(r.content) - len(rest))
}

func (r *jsonReader) value(depth int) (*Node, *Error) {
	token, at := r.next()
	n, err := r.node(at, depth)
	if err != nil {
		return nil, err
	}
	switch token := token.(type) {
	case nil:
		n.Text = "null"
	case bool:
		n.Kind, n.Text = Bool, fmt.Sprint(token)
	case json.Number:
		n.Kind, n.Text = Number, token.String()
	case string:
		n.Kind, n.Text = Text, token
	case json.Delim:
		if n.Kind = List; token == '{' {
			n.Kind = Map
		}
		return n, r.items(n, depth)
	}
	return n, nil
}

func (r *jsonReader) items(n *Node, depth int) *Error {
	for r.tokens.More() {
		var key json.Token
		var at Place
		if n.Kind == Map {
			key, at = r.next()
		}
		item, err := r.value(depth + 1)
		if err != nil {
			return err
		}
		if n.Items = append(n.Items, item); n.Kind == Map {
			item.Key, item.Place = key.(string), at
		}
	}
	if r.next(); n.Kind == Map {
		return checkKeys(n)
	}
	return nil
}
