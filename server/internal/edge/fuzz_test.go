package edge

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
)

var mediaTypes = []string{"application/json", "application/x-www-form-urlencoded", "multipart/form-data; boundary=b", ""}

func paramsOf(query, mediaType string, body []byte) (*Params, error) {
	r := &http.Request{
		URL: &url.URL{RawQuery: query}, Header: http.Header{"Content-Type": {mediaType}},
		Body: io.NopCloser(bytes.NewReader(body)), ContentLength: int64(len(body)),
	}
	return ReadParams(httptest.NewRecorder(), r)
}

func FuzzReadParams(f *testing.F) {
	f.Add("a=1&b=x%20y&b=z", uint8(0), []byte(`{"a": "ü\n", "n": -1.50, "t": true, "z": null, "l": [ "x", 2, null ], "e": [], "o": {"k": [1]}, "m": [[]]}`))
	f.Add("a=%00&b=%ff", uint8(1), []byte("\ufeffa=1,+2&c=&c=3\r\n"))
	f.Add("", uint8(2), []byte("--b\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n7\r\n--b--\r\n"))
	f.Add("%ff=1", uint8(3), []byte(` {"a": "\ud800", "a": "\u0000"}`))
	f.Add("a=%;", uint8(0), []byte("null"))
	f.Fuzz(func(t *testing.T, query string, kind uint8, body []byte) {
		p, err := paramsOf(query, mediaTypes[int(kind)%len(mediaTypes)], body)
		if err != nil {
			if len(err.Error()) > 200 {
				t.Fatalf("the refusal is %q", err)
			}
			return
		}
		var object map[string]any
		decoder := json.NewDecoder(bytes.NewReader(body))
		if decoder.UseNumber(); decoder.Decode(&object) == nil {
			checkAgainstJSON(t, p, object)
		}
		form := url.Values{}
		for name := range p.Names() {
			p.err = nil
			texts := p.Value(name).Strings()
			if !text.Storable(name + "," + strings.Join(slices.Concat(texts, p.List(name)), ",")) {
				t.Fatalf("%q is %q", name, texts)
			}
			if p.err == nil && len(texts) > 0 {
				form[name] = texts
			}
			if n := p.Int(name, 5, 1, 9); n < 1 || n > 9 || slices.Contains(p.List(name), "") || len(texts) > 1 && p.Credential(name) != "" {
				t.Fatalf("%q gives the number %d and the list %q", texts, n, p.List(name))
			}
		}
		again := testrig.Must(paramsOf("", mediaTypes[1], []byte(form.Encode())))(t)
		for name, texts := range form {
			if got := again.Value(name).Strings(); !slices.Equal(got, texts) {
				t.Fatalf("%q: %q reads back as %q", name, texts, got)
			}
		}
	})
}

func checkAgainstJSON(t *testing.T, p *Params, object map[string]any) {
	for name, value := range object {
		items, isList := value.([]any)
		if value == nil {
			continue
		} else if !isList {
			items = []any{value}
		}
		var want []string
		nested := false
		for _, item := range items {
			switch item.(type) {
			case []any, map[string]any:
				nested = true
			case nil:
				want = append(want, "")
			default:
				want = append(want, fmt.Sprint(item))
			}
		}
		got := p.values[name]
		if got.raw != nil && (got.isNested != nested || got.isList != isList || !nested && !slices.Equal(got.texts, want)) {
			t.Fatalf("%q is %v, but was read as %+v", name, value, got)
		}
	}
}

func TestOnlySoManyJSONValuesAreDecoded(t *testing.T) {
	for n, fits := range map[int]bool{maxJSONValues: true, maxJSONValues + 1: false} {
		body := `{"a": ["\",\\"` + strings.Repeat(`,","`, n-1) + "]}"
		if _, err := paramsOf("", mediaTypes[0], []byte(body)); (err == nil) != fits {
			t.Errorf("%d values: %v", n, err)
		}
	}
}
