// Package apitest talks to a running service, and starts one in the test's own process.
package apitest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

// JSON is a request's body.
type JSON = map[string]any

// Client sends requests with one token, or none.
type Client struct {
	T      testing.TB
	URL    string
	Token  string
	Header http.Header
	// Saw, if set, is shown every reply.
	Saw func(Reply)
}

// Reply is an answer, with its envelope taken apart if it has one.
type Reply struct {
	Status int
	Header http.Header
	Body   string
	Result struct {
		Status bool
		Value  json.RawMessage
		Error  struct {
			Code    int
			Message string
		}
	}
	Detail json.RawMessage

	t    testing.TB
	call string
}

// With a deadline, a request that hangs fails its own test and not the whole package.
var transport = &http.Transport{MaxIdleConnsPerHost: 128, ResponseHeaderTimeout: 5 * time.Minute}

// As returns a client with another token.
func (c Client) As(token string) Client {
	c.Token = token
	return c
}

// With returns a client that also sends a header.
func (c Client) With(name, value string) Client {
	if c.Header = c.Header.Clone(); c.Header == nil {
		c.Header = http.Header{}
	}
	c.Header.Set(name, value)
	return c
}

// Try sends "METHOD /path?query". The body is url.Values for a form, a string to go as it is, or else JSON.
func (c Client) Try(call string, body ...any) (Reply, error) {
	method, target, _ := strings.Cut(call, " ")
	var content []byte
	contentType := "application/json"
	for _, b := range body {
		switch b := b.(type) {
		case url.Values:
			content, contentType = []byte(b.Encode()), "application/x-www-form-urlencoded"
		case string:
			content = []byte(b)
		default:
			content = testrig.Must(json.Marshal(b))(c.T)
		}
	}
	request, err := http.NewRequestWithContext(c.T.Context(), method, c.URL+strings.ReplaceAll(target, " ", "%20"), bytes.NewReader(content))
	if err != nil {
		return Reply{}, err
	}
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("Authorization", c.Token)
	for name, values := range c.Header {
		request.Header[name] = values
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return Reply{}, err
	}
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	reply := Reply{t: c.T, call: call}
	_ = json.Unmarshal(raw, &reply) // Not every reply is an envelope.
	if reply.Status, reply.Header, reply.Body = response.StatusCode, response.Header, string(raw); c.Saw != nil {
		c.Saw(reply)
	}
	return reply, err
}

// Do is Try for a service that must be reachable.
func (c Client) Do(call string, body ...any) Reply {
	c.T.Helper()
	return testrig.Must(c.Try(call, body...))(c.T)
}

// OK is Do for a request that must succeed.
func (c Client) OK(call string, body ...any) Reply {
	c.T.Helper()
	return c.Do(call, body...).Want(http.StatusOK, 0)
}

// Auth tries to log in.
func (c Client) Auth(name, password string) Reply {
	c.T.Helper()
	return c.As("").Do("POST /auth", JSON{"username": name, "password": password})
}

// Login returns a client for somebody. Without a password it is that of a sample user.
func (c Client) Login(name string, password ...string) Client {
	c.T.Helper()
	login, _, _ := strings.Cut(name, "@")
	return c.As(c.Auth(name, append(password, login+"-Secret-2026")[0]).Want(http.StatusOK, 0).Token())
}

// Call returns the request, as "METHOD /path?query".
func (r Reply) Call() string { return r.call }

// Want fails the test unless the reply has this status and error code.
func (r Reply) Want(status, code int) Reply {
	r.t.Helper()
	if r.Status != status || r.Result.Error.Code != code {
		r.t.Fatalf("%s: want HTTP %d with the code %d, got %d %.700s", r.call, status, code, r.Status, r.Body)
	}
	return r
}

// Says fails the test unless the body holds all these texts.
func (r Reply) Says(texts ...string) Reply {
	r.t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			r.t.Errorf("%s: want %q in %.1500s", r.call, text, r.Body)
		}
	}
	return r
}

// Lacks fails the test if the body holds one of these texts.
func (r Reply) Lacks(texts ...string) Reply {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.Body, text) {
			r.t.Errorf("%s: want no %q in %.1500s", r.call, text, r.Body)
		}
	}
	return r
}

// Is fails the test unless the value equals this JSON.
func (r Reply) Is(want string) {
	r.t.Helper()
	var wanted any
	if testrig.Check(r.t, json.Unmarshal([]byte(want), &wanted)); !reflect.DeepEqual(Value[any](r), wanted) {
		r.t.Errorf("%s: want %s, got %.1500s", r.call, want, r.Result.Value)
	}
}

// Value decodes the envelope's value.
func Value[T any](r Reply) (value T) {
	r.t.Helper()
	if err := json.Unmarshal(r.Result.Value, &value); err != nil {
		r.t.Fatalf("%s: %v in %.700s", r.call, err, r.Body)
	}
	return value
}

// Token returns the token of a login or a new API token.
func (r Reply) Token() string {
	r.t.Helper()
	return Value[struct{ Token string }](r).Token
}

// Names returns the user names of a list.
func (r Reply) Names() []string {
	r.t.Helper()
	var names []string
	for _, record := range Value[[]struct{ Username string }](r) {
		names = append(names, record.Username)
	}
	return names
}

// Lists fails the test unless the list has exactly these users, in this order, separated by blanks.
func (r Reply) Lists(want string) Reply {
	r.t.Helper()
	if got := strings.Join(r.Names(), " "); got != want {
		r.t.Errorf("%s: want the users %q, got %q", r.call, want, got)
	}
	return r
}

// Next returns the cursor of the next page, or "".
func (r Reply) Next() string {
	r.t.Helper()
	var detail struct{ Next string }
	testrig.Check(r.t, json.Unmarshal(r.Detail, &detail))
	return detail.Next
}
