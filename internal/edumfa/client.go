// Package edumfa speaks eduMFA's HTTP API, as version 2.9.5 answers it.
package edumfa

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// callTimeout is above the 10 s for which eduMFA waits for the LDAP door.
	callTimeout = 15 * time.Second
	// maxReply holds 10,000 rows of the audit log.
	maxReply = 32 << 20
)

// Transport carries all requests to eduMFA. It takes no proxy from the environment, since they hold passwords.
var Transport = &http.Transport{
	DialContext:         (&net.Dialer{Timeout: 3 * time.Second}).DialContext,
	TLSHandshakeTimeout: 5 * time.Second,
	MaxIdleConnsPerHost: 64,
	// gunicorn closes a connection after 2 s, and a POST that meets that cannot be sent again.
	IdleConnTimeout:    time.Second,
	DisableCompression: true,
}

// ErrAway says that eduMFA gave no answer. What it was asked may have been done all the same.
var ErrAway = errors.New("eduMFA gave no answer")

// RefusedError is eduMFA's no.
type RefusedError struct {
	Status, Code int
	Message      string
}

func (e *RefusedError) Error() string { return fmt.Sprintf("eduMFA refuses: %.500s", e.Message) }

// HasStatus reports whether an error is a refusal with one of these HTTP statuses.
func HasStatus(err error, statuses ...int) bool {
	refused, ok := errors.AsType[*RefusedError](err)
	return ok && slices.Contains(statuses, refused.Status)
}

// Server is an eduMFA at some address.
type Server struct {
	URL *url.URL
	// zone is that of the dates in its audit log, as last found out.
	zone atomic.Pointer[foundZone]
}

// NewServer checks the address.
func NewServer(address string) (*Server, error) {
	parsed, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.User != nil || parsed.RawQuery != "" {
		return nil, errors.New("it must be a URL such as https://mfa.example.org")
	}
	return &Server{URL: parsed}, nil
}

// call is one request. Its path is escaped already. Its body is url.Values for a form, and else JSON.
type call struct {
	method, path string
	query        url.Values
	body         any
	header       http.Header
}

type envelope struct {
	Result struct {
		Status bool            `json:"status"`
		Value  json.RawMessage `json:"value"`
		Error  *struct {
			Code    int    `json:"code"`
			Message string `json:"message"`
		} `json:"error"`
	} `json:"result"`
	Detail json.RawMessage `json:"detail"`
	// Time is eduMFA's clock, in seconds since 1970.
	Time float64 `json:"time"`
}

func (s *Server) newRequest(ctx context.Context, c call) (*http.Request, error) {
	var content []byte
	var contentType string
	var err error
	switch body := c.body.(type) {
	case nil:
	case url.Values:
		content, contentType = []byte(body.Encode()), "application/x-www-form-urlencoded"
	default:
		contentType = "application/json"
		if content, err = json.Marshal(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, c.method, s.URL.String()+c.path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = c.query.Encode()
	maps.Copy(request.Header, c.header)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	return request, nil
}

// send follows no redirect, which would carry a password to a server that nobody named.
func (s *Server) send(ctx context.Context, c call) (reply envelope, err error) {
	request, err := s.newRequest(ctx, c)
	if err != nil {
		return reply, err
	}
	response, err := Transport.RoundTrip(request)
	if err != nil {
		return reply, fmt.Errorf("%w: %w", ErrAway, err)
	}
	defer response.Body.Close()
	err = json.NewDecoder(io.LimitReader(response.Body, maxReply)).Decode(&reply)
	switch failure := reply.Result.Error; {
	case err == nil && response.StatusCode == http.StatusOK && reply.Result.Status:
		return reply, nil
	case err == nil && failure != nil && response.StatusCode < http.StatusInternalServerError:
		return reply, &RefusedError{Status: response.StatusCode, Code: failure.Code, Message: failure.Message}
	}
	return reply, fmt.Errorf("%w: its reply to %s %s has the status %d, and no result", ErrAway, c.method, c.path, response.StatusCode)
}

// Client calls eduMFA with somebody's rights.
type Client struct {
	*Server
	// admin and password are empty in a client that has only a token.
	admin, password string

	mu    sync.Mutex
	token string
}

// AsAdmin returns a client that logs in when it has to.
func (s *Server) AsAdmin(name, password string) *Client {
	return &Client{Server: s, admin: name, password: password}
}

// WithToken returns a client for somebody who has logged in.
func (s *Server) WithToken(token string) *Client { return &Client{Server: s, token: token} }

// LogIn replaces the client's token.
func (c *Client) LogIn(ctx context.Context) (Login, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	login, err := c.Auth(ctx, Credentials{Name: c.admin, Password: c.password})
	if HasStatus(err, http.StatusUnauthorized) || err == nil && !login.IsLocalAdmin() {
		return login, &RefusedError{Status: http.StatusUnauthorized, Message: "it has no local administrator " + c.admin + " with the link's password"}
	}
	if err == nil {
		c.mu.Lock()
		c.token = login.Token
		c.mu.Unlock()
	}
	return login, err
}

func (c *Client) sendWithToken(ctx context.Context, request call) (envelope, error) {
	c.mu.Lock()
	token := c.token
	c.mu.Unlock()
	if token == "" {
		return envelope{}, &RefusedError{Status: http.StatusUnauthorized, Message: "there is no login"}
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	request.header = http.Header{"Authorization": {token}}
	return c.send(ctx, request)
}

// do reads the reply's value into a target, unless that is nil.
func (c *Client) do(ctx context.Context, request call, target any) error {
	reply, err := c.sendWithToken(ctx, request)
	if HasStatus(err, http.StatusUnauthorized) && c.admin != "" { // A login lasts an hour.
		if _, err := c.LogIn(ctx); err != nil {
			return err
		}
		reply, err = c.sendWithToken(ctx, request)
	}
	if err != nil || target == nil {
		return err
	}
	if err := json.Unmarshal(reply.Result.Value, target); err != nil {
		return fmt.Errorf("%w: its reply to %s %s cannot be read: %w", ErrAway, request.method, request.path, err)
	}
	return nil
}

func (c *Client) get(ctx context.Context, path string, query url.Values, target any) error {
	return c.do(ctx, call{method: http.MethodGet, path: path, query: query}, target)
}

func (c *Client) post(ctx context.Context, path string, body, target any) error {
	return c.do(ctx, call{method: http.MethodPost, path: path, body: body}, target)
}

// delete takes what is not there for deleted.
func (c *Client) delete(ctx context.Context, path string) error {
	if err := c.do(ctx, call{method: http.MethodDelete, path: path}, nil); !HasStatus(err, http.StatusNotFound) {
		return err
	}
	return nil
}

// Text is a value that eduMFA sends as a text, a number, a boolean or null.
type Text string

// UnmarshalJSON takes anything but a text or null as it is written.
func (t *Text) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || data[0] == 'n' {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = Text(data)
	return nil
}
