package edge

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	// maxBody is far above any record or policy, and bounds what one request can make the service hold.
	maxBody = 1 << 20
	// maxParams bounds the work of routes that take any parameter, such as a search.
	maxParams = 1000
	// maxPairs counts repeats too. It is net/url's own limit, whose error would read as bad encoding.
	maxPairs = 10_000
	// maxJSONValues bounds the work on a body of tiny values, each of which takes some 200 bytes to decode.
	maxJSONValues = 50_000
)

var errTooLarge = fault.TooLarge.New("the body is larger than %d MiB", maxBody>>20)

// ReadParams decodes, once, the query, then a form or a JSON object, then the path. The later wins.
func ReadParams(w http.ResponseWriter, r *http.Request) (*Params, error) {
	p := &Params{values: map[string]param{}}
	if err := p.addForm(r.URL.RawQuery); err != nil {
		return nil, err
	}
	if r.ContentLength != 0 {
		if err := p.addBody(w, r); err != nil {
			return nil, err
		}
	}
	for name, escaped := range mux.Vars(r) {
		value, err := url.PathUnescape(escaped)
		if err != nil {
			return nil, fault.Invalid.New("the path is not percent-encoded properly")
		}
		p.values[name] = param{texts: []string{value}}
	}
	if len(p.values) > maxParams {
		return nil, fault.Invalid.New("a request has at most %d parameters", maxParams)
	}
	for name := range p.values {
		if !text.Storable(name) {
			return nil, fault.Invalid.New("a parameter's name is not UTF-8 text")
		}
	}
	return p, nil
}

func (p *Params) addBody(w http.ResponseWriter, r *http.Request) error {
	if r.ContentLength > maxBody {
		return errTooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return errTooLarge
	} else if err != nil {
		return fault.Invalid.New("the body did not arrive whole").Because(err)
	}
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	trimmed := bytes.TrimSpace(body)
	p.HasBody = len(trimmed) > 0
	switch mediaType, options, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case !p.HasBody:
		return nil
	case mediaType == "application/json", trimmed[0] == '{': // curl -d calls JSON a form.
		return p.addJSON(body)
	case mediaType == "application/x-www-form-urlencoded":
		return p.addForm(string(bytes.TrimRight(body, "\r\n")))
	case mediaType == "multipart/form-data":
		form, err := multipart.NewReader(bytes.NewReader(body), options["boundary"]).ReadForm(maxBody)
		if err != nil {
			return fault.Invalid.New("the multipart form cannot be read")
		}
		p.addValues(form.Value)
		return nil
	}
	return fault.Invalid.New("send the body as application/json or application/x-www-form-urlencoded")
}

func (p *Params) addForm(encoded string) error {
	if encoded == "" {
		return nil
	}
	if strings.Count(encoded, "&") >= maxPairs {
		return fault.Invalid.New("a query or a form has at most %d pairs; send a long list as JSON", maxPairs)
	}
	values, err := url.ParseQuery(encoded)
	if err != nil {
		return fault.Invalid.New("the query or form is not percent-encoded properly; write %% as %%25 and ; as %%3B")
	}
	p.addValues(values)
	return nil
}

func (p *Params) addValues(values url.Values) {
	for name, texts := range values {
		p.values[name] = param{texts: texts, isList: len(texts) > 1}
	}
}

func (p *Params) addJSON(body []byte) error {
	if !utf8.Valid(body) { // The decoder would replace the bytes without a word.
		return fault.Invalid.New("the JSON body is not UTF-8")
	}
	if countValues(body) > maxJSONValues {
		return fault.Invalid.New("a JSON body has at most %d values", maxJSONValues)
	}
	var object map[string]json.RawMessage
	if err := json.Unmarshal(body, &object); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return fault.Invalid.New("the body is not valid JSON; see byte %d", syntax.Offset)
		}
		return fault.Invalid.New("the JSON body must be an object")
	}
	for name, raw := range object {
		if string(raw) == "null" {
			p.nulls = append(p.nulls, name)
		} else {
			p.values[name] = jsonParam(raw)
		}
	}
	return nil
}

// countValues counts the items of all lists and objects by their commas, without decoding them.
func countValues(body []byte) int {
	count, inString := 1, false
	for i := 0; i < len(body); i++ {
		switch c := body[i]; {
		case c == '\\':
			i++
		case c == '"':
			inString = !inString
		case c == ',' && !inString:
			count++
		}
	}
	return count
}

func jsonParam(raw json.RawMessage) param {
	value := param{raw: raw, isList: raw[0] == '['}
	items := []json.RawMessage{raw}
	if value.isList {
		items = nil
		value.isNested = json.Unmarshal(raw, &items) != nil
	}
	for _, item := range items {
		var s string
		switch item[0] { // Asking the decoder about each item would be slow on a long list.
		case '{', '[':
			value.isNested = true
		case '"':
			s = string(item[1 : len(item)-1])
			if strings.Contains(s, `\`) {
				_ = json.Unmarshal(item, &s) // The whole body was found valid.
			}
		case 'n': // null
		default:
			s = string(item) // A number or a boolean.
		}
		value.texts = append(value.texts, s)
	}
	return value
}
