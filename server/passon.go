package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// This file passes a linked MFA server's routes on to it, so that this service is the one address.

// passedOn are the first segments of the paths that go to the MFA server. It has others, such as /auth and /policy,
// that would go round this service.
var passedOn = []string{
	"static", "validate", "token", "tokengroup", "ttype", "system", "machine", "machineresolver", "application", "caconnector", "certificate",
	"smtpserver", "radiusserver", "edumfaserver", "smsgateway", "periodictask", "event", "client", "monitoring", "serviceid",
}

// needNoLogin are those of them that answer anybody.
var needNoLogin = []string{"", "static", "validate", "ttype"}

// tokenHeaders are where eduMFA looks for a token.
var tokenHeaders = []string{"Authorization", "Pi-Authorization"}

const (
	radiusCheck    = "/validate/radiuscheck"
	maxVerdictSize = 1 << 20
	// passOnTimeout is for the start of a reply, and is below writeTimeout. A push token can hold one for long.
	passOnTimeout = 110 * time.Second
)

// passedPath returns a request's path as the MFA server gets it, and its first segment. It is "" for one that stays here.
func passedPath(r *http.Request) (cleaned, first string) {
	isUsual := slices.Contains([]string{get, post, put, del, http.MethodHead, http.MethodOptions, http.MethodPatch}, r.Method)
	if !isUsual || !strings.HasPrefix(r.URL.Path, "/") || text.HasControl(r.URL.Path) || strings.Contains(r.URL.Path, `\`) {
		return "", ""
	}
	cleaned = path.Clean(r.URL.Path)
	first, _, _ = strings.Cut(cleaned[1:], "/")
	switch {
	case cleaned == "/", cleaned == radiusCheck, cleaned == "/auth/rights" && r.Method == get:
		return cleaned, first
	case cleaned == "/system/user-cache", !slices.Contains(passedOn, first):
		return "", ""
	case strings.HasSuffix(r.URL.Path, "/"): // To eduMFA, that is another route.
		return cleaned + "/", first
	}
	return cleaned, first
}

// front stands before the router.
type front struct {
	edge.Site
	snapshots *snapshot.Manager
}

func (f front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if link := f.snapshots.Link(); link != nil {
		if r.Method == get && r.URL.Path == "/register" { // eduMFA's login page asks, and shows any error.
			edge.TraceOf(r.Context()).Route = "mfa:/register"
			writeValue(w, r, false, nil)
			return
		}
		if cleaned, first := passedPath(r); cleaned != "" {
			edge.TraceOf(r.Context()).Route = "mfa:/" + first
			if err := f.passOn(w, r, link.Client.URL, cleaned, first); err != nil {
				writeError(w, r, err)
			}
			return
		}
	}
	edge.TrimSlash(r.URL)
	f.Router.ServeHTTP(w, r)
}

func (f front) passOn(w http.ResponseWriter, r *http.Request, target *url.URL, cleaned, first string) error {
	origin := f.Proxies.Origin(r, "passed on")
	if origin.ClientUnreadable {
		return access.ErrClientUnreadable
	}
	tokens, err := f.swapTokens(r, origin, slices.Contains(needNoLogin, first))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	patience := time.AfterFunc(passOnTimeout, cancel)
	defer patience.Stop()

	passing := passing{target: target, path: cleaned, client: origin.Client, prefix: f.Proxies.Prefix(r), isSecure: f.Proxies.Secure(r), tokens: tokens}
	var failure error
	proxy := httputil.ReverseProxy{
		Transport: edumfa.Transport, BufferPool: copyBuffers{}, Rewrite: passing.rewrite,
		ModifyResponse: func(reply *http.Response) error {
			patience.Stop()
			if reply.Header.Get("Cache-Control") != "" {
				w.Header().Del("Cache-Control")
			}
			return passing.amend(reply)
		},
		ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, err error) { failure = err },
	}
	proxy.ServeHTTP(w, r.WithContext(ctx))
	if failure != nil {
		return mfalink.Fault(errors.Join(edumfa.ErrAway, failure))
	}
	return nil
}

// swapTokens returns what goes into each of tokenHeaders. No token of ours leaves this service.
func (f front) swapTokens(r *http.Request, origin access.Origin, isOptional bool) (http.Header, error) {
	tokens := http.Header{}
	for _, name := range tokenHeaders {
		sent := r.Header.Get(name)
		if sent == "" {
			continue
		}
		token := edge.WithoutBearer(sent)
		theirs, caller, err := f.Logins.SwapToken(r.Context(), origin, token)
		switch {
		case err != nil && !isOptional:
			return nil, err
		case err != nil:
		case theirs == token:
			tokens.Set(name, sent)
		default:
			edge.TraceOf(r.Context()).SetCaller(caller.Name, caller.Realm)
			tokens.Set(name, theirs)
		}
	}
	return tokens, nil
}

// passing is one request on its way to the MFA server and back.
type passing struct {
	target       *url.URL
	path, prefix string
	client       netip.Addr
	isSecure     bool
	tokens       http.Header
}

func (p passing) rewrite(request *httputil.ProxyRequest) {
	out := request.Out
	out.Host = ""
	out.URL = &url.URL{Scheme: p.target.Scheme, Host: p.target.Host, Path: p.target.Path + p.path, RawQuery: request.In.URL.RawQuery}
	for name := range out.Header {
		// eduMFA believes Remote-User from anybody, and its server reads an underscore as a hyphen, or as its own setting.
		claimsSomething := slices.Contains([]string{"Remote-User", "X-Real-Ip", "X-Script-Name", "Upgrade"}, name) || strings.HasPrefix(name, "X-Forwarded-")
		if claimsSomething || strings.Contains(name, "_") || slices.Contains(tokenHeaders, name) {
			delete(out.Header, name)
		}
	}
	maps.Copy(out.Header, p.tokens)
	if p.client.IsValid() {
		out.Header.Set("X-Forwarded-For", p.client.String())
	}
	if p.isSecure {
		out.Header.Set("X-Forwarded-Proto", "https")
	}
	if p.path == radiusCheck { // That route ignores the policy that refuses users who are switched off.
		out.URL.Path = p.target.Path + "/validate/check"
		out.Header.Del("Accept-Encoding")
	}
}

func (p passing) amend(reply *http.Response) error {
	switch reply.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return fmt.Errorf("its web server answers with the status %d", reply.StatusCode)
	}
	if next, err := reply.Location(); err == nil && next.Host == p.target.Host {
		reply.Header.Set("Location", p.prefix+"/"+strings.TrimLeft(strings.TrimPrefix(next.RequestURI(), p.target.Path), "/"))
	}
	if p.path != radiusCheck {
		return nil
	}
	var verdict struct {
		Result struct {
			Value bool `json:"value"`
		} `json:"result"`
	}
	err := json.NewDecoder(io.LimitReader(reply.Body, maxVerdictSize)).Decode(&verdict)
	reply.Body.Close()
	isAccepted := err == nil && reply.StatusCode == http.StatusOK && verdict.Result.Value
	reply.StatusCode, reply.Header, reply.Body, reply.ContentLength = http.StatusBadRequest, http.Header{}, http.NoBody, 0
	if isAccepted {
		reply.StatusCode = http.StatusNoContent
	}
	return nil
}

// copyBuffers spares each request a new buffer.
type copyBuffers struct{}

type copyBuffer [32 << 10]byte

var spareCopyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

func (copyBuffers) Get() []byte { return spareCopyBuffers.Get().(*copyBuffer)[:] }

func (copyBuffers) Put(buffer []byte) { spareCopyBuffers.Put((*copyBuffer)(buffer)) }
