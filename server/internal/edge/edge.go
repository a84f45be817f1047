// Package edge is what the front doors share: who is calling, what they sent, and the access log.
package edge

import (
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/access"
)

// Proxies are the peers whose X-Forwarded-For is believed.
type Proxies []netip.Prefix

// Trust reports whether an address is one of the proxies.
func (p Proxies) Trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Client returns the last address on the request's way that is not one of the proxies. What stands before
// that in X-Forwarded-For is the client's own claim.
func (p Proxies) Client(r *http.Request) netip.Addr {
	client := parseAddress(r.RemoteAddr)
	if !p.Trust(client) || len(r.Header["X-Forwarded-For"]) == 0 {
		return client
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header["X-Forwarded-For"], ","), ",")) {
		// A hop that cannot be read gives no address. The proxy's own would inherit the proxy's rights.
		client = parseAddress(hop)
		if !p.Trust(client) {
			break
		}
	}
	return client
}

// parseAddress takes an address with or without a port, and IPv6 with or without brackets.
func parseAddress(s string) netip.Addr {
	s = strings.TrimSpace(s)
	if withPort, err := netip.ParseAddrPort(s); err == nil {
		return withPort.Addr().Unmap().WithZone("")
	}
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		s = s[1 : len(s)-1]
	}
	address, _ := netip.ParseAddr(s)
	return address.Unmap().WithZone("")
}

// Secure reports whether the client came by HTTPS, to the service or to one of the proxies.
func (p Proxies) Secure(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" && p.Trust(parseAddress(r.RemoteAddr))
}

var prefixSyntax = regexp.MustCompile(`^(/[\w~-][\w.~-]*)+$`)

// Prefix returns the path that one of the proxies has taken off the request, such as /idm, or "". One that
// could lead a link to another host does not count.
func (p Proxies) Prefix(r *http.Request) string {
	prefix := strings.TrimSuffix(r.Header.Get("X-Forwarded-Prefix"), "/")
	if prefix == "" || !p.Trust(parseAddress(r.RemoteAddr)) || !prefixSyntax.MatchString(prefix) {
		return ""
	}
	return prefix
}

// Origin describes a request to the use cases.
func (p Proxies) Origin(r *http.Request, action string) access.Origin {
	// net/http takes it out of the headers, where a policy's condition looks for it.
	r.Header["Host"] = []string{r.Host}
	changes := r.Method != http.MethodGet && r.Method != http.MethodHead
	origin := access.Origin{Action: action, Changes: changes, Client: p.Client(r), Header: r.Header}
	origin.ClientUnreadable = !origin.Client.IsValid() && parseAddress(r.RemoteAddr).IsValid()
	return origin
}

// BearerToken returns the token in Authorization or PI-Authorization, with or without "Bearer".
func BearerToken(r *http.Request) string {
	value := r.Header.Get("Pi-Authorization")
	if value == "" {
		value = r.Header.Get("Authorization")
	}
	return WithoutBearer(value)
}

// WithoutBearer returns the token in such a header's value.
func WithoutBearer(value string) string {
	if scheme, token, _ := strings.Cut(value, " "); strings.EqualFold(scheme, "Bearer") {
		value = token
	}
	return strings.TrimSpace(value)
}

var pathVariable = regexp.MustCompile(`\{(\w+)[^}]*\}`)

// ActionName names a route for the audit log, as in "DELETE /policy/<name>".
func ActionName(method, template string) string {
	return method + " " + pathVariable.ReplaceAllString(template, "<$1>")
}

// NewRouter returns a router that matches the path as it was sent, so that a segment may hold %2F, and
// that never redirects.
func NewRouter() *mux.Router { return mux.NewRouter().UseEncodedPath().SkipClean(true) }

// Handle adds a route, whose trailing slash is optional. Its requests are logged under its template.
func Handle(router *mux.Router, method, template string, handler http.HandlerFunc) {
	path := template
	if path != "/" {
		path = strings.TrimSuffix(template, "/")
	}
	router.Path(path).Methods(method).HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		TraceOf(r.Context()).Route = template
		handler(w, r)
	})
}

// TrimSlash lets routes match with a trailing slash too.
func TrimSlash(address *url.URL) {
	if escaped := address.EscapedPath(); len(escaped) > 1 && strings.HasSuffix(escaped, "/") {
		address.Path, address.RawPath = strings.TrimSuffix(address.Path, "/"), strings.TrimSuffix(escaped, "/")
	}
}

// AllowedMethods returns the methods for which the router has the request's path.
func AllowedMethods(router *mux.Router, r *http.Request) []string {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		probe := *r
		probe.Method = method
		if match := new(mux.RouteMatch); router.Match(&probe, match) && match.MatchErr == nil {
			allowed = append(allowed, method)
		}
	}
	return allowed
}
