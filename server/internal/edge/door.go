package edge

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
)

// streamTimeout is how long a streamed reply may go without the client taking more of it.
const streamTimeout = 2 * time.Minute

// Site is what every door is built on.
type Site struct {
	Router   *mux.Router
	Logins   *login.Service
	Recovery *users.Recovery
	Proxies  Proxies
	// Realm is --dialect-realm, or "" for the default realm.
	Realm string
	// LoginHelp is --login-help.
	LoginHelp string
}

// Door is another program's API on the same use cases. The console has one too, only to refuse the
// requests under its prefix that match no route.
type Door struct {
	Site
	Prefix string
	// Token finds the caller's token. With Basic set, a name and a password are taken too.
	Token func(*http.Request, *Params) string
	Basic bool
	// Guard, if set, may refuse a known caller's request before any route's handler sees it.
	Guard  func(*Call) error
	Advice Advice
	// Fail answers an error in the door's own form.
	Fail func(http.ResponseWriter, *http.Request, *fault.Error)
}

// Call is one request to a door, from a caller who is known.
type Call struct {
	*Params
	*UseCases
	Ctx   context.Context
	Realm string
	W     http.ResponseWriter
	R     *http.Request

	proxies Proxies
	begun   bool // Part of the reply has been sent.
}

// Handle adds a route under the door's prefix. A handler that returns no error has answered.
func (d Door) Handle(method, path string, handler func(*Call) error) {
	action := ActionName(method, d.Prefix+path)
	Handle(d.Router, method, d.Prefix+path, func(w http.ResponseWriter, r *http.Request) {
		params, paramsErr := ReadParams(w, r)
		if paramsErr != nil {
			params = &Params{}
		}
		c := &Call{Params: params, Ctx: r.Context(), Realm: d.Realm, W: w, R: r, proxies: d.Proxies}
		work := func(cases *UseCases) error {
			c.UseCases = cases
			if paramsErr != nil {
				return paramsErr
			}
			if d.Guard != nil {
				if err := d.Guard(c); err != nil {
					return err
				}
			}
			return handler(c)
		}
		var err error
		if name, password, isBasic := r.BasicAuth(); isBasic && d.Basic {
			err = d.DoBasic(c.Ctx, d.Proxies.Origin(r, action), login.Credentials{Login: name, Password: password, DefaultRealm: d.Realm}, work)
		} else {
			err = d.Do(c.Ctx, d.Proxies.Origin(r, action), d.Token(r, params), work)
		}
		if err != nil && c.begun {
			Abort(r, err)
		} else if err != nil {
			d.Refuse(w, r, err)
		}
	})
}

// Refuse answers an error.
func (d Door) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	shown := *Failed(w, r, err) // A copy, since requests share some errors.
	shown.Message = d.Advice.Word(&shown)
	d.Fail(w, r, &shown)
}

// Failed notes an error for the log, sets the headers that go with it, and returns its client-safe form.
func Failed(w http.ResponseWriter, r *http.Request, err error) *fault.Error {
	known := fault.From(err)
	TraceOf(r.Context()).Failure = known
	if known.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(known.RetryAfter.Seconds())))
	}
	return known
}

// WriteJSON answers with a value, or for nil with no body.
func WriteJSON(w http.ResponseWriter, status int, value any) {
	if value == nil {
		w.WriteHeader(status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // It fails only for a client that has left.
}

// Reply answers, unless there is an error to return.
func (c *Call) Reply(err error, status int, value any) error {
	if err == nil {
		WriteJSON(c.W, status, value)
	}
	return err
}

// Stream answers with open, a JSON array of the items, and then end. An error before the first item can
// still be answered. A later one breaks the reply off, so that it is never taken for whole.
func Stream[T any](c *Call, open string, items iter.Seq2[T, error], end string) error {
	count := 0
	for item, err := range items {
		if err != nil {
			return err
		}
		encoded, err := json.Marshal(item)
		if err != nil {
			return err
		}
		if count == 0 {
			c.beginJSON(open + "[")
		} else {
			c.W.Write([]byte{','})
		}
		if _, err := c.W.Write(encoded); err != nil {
			return err
		}
		count++
		if count%users.MaxPageSize == 0 {
			ExtendDeadline(c.W)
		}
	}
	if count == 0 {
		c.beginJSON(open + "[")
	}
	_, err := io.WriteString(c.W, "]"+end+"\n")
	return err
}

func (c *Call) beginJSON(start string) {
	c.begun = true
	c.W.Header().Set("Content-Type", "application/json")
	c.W.Write([]byte(start))
}

// ExtendDeadline gives a client that is still reading a long reply more time.
func ExtendDeadline(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(streamTimeout)) // An embedding program may have none.
}

// PatientWriter gives its client more time for as long as that reads.
type PatientWriter struct{ W http.ResponseWriter }

func (p PatientWriter) Write(data []byte) (int, error) {
	ExtendDeadline(p.W)
	return p.W.Write(data)
}

// Link returns the request's own URL with some parameters set, and any token taken out.
func (c *Call) Link(changes url.Values) string {
	query := c.R.URL.Query()
	maps.Copy(query, changes)
	query.Del("private_token")
	link := url.URL{Scheme: "http", Host: c.R.Host, Path: c.proxies.Prefix(c.R) + c.R.URL.Path, RawQuery: query.Encode()}
	if c.proxies.Secure(c.R) {
		link.Scheme = "https"
	}
	return link.String()
}
