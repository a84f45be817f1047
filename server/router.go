package server

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/server/console"
	"github.com/realmkeep/realmkeep/server/gitlab"
	"github.com/realmkeep/realmkeep/server/graph"
	"github.com/realmkeep/realmkeep/server/internal/edge"
	"github.com/realmkeep/realmkeep/server/profiles"
)

// call is one request to the native API, from a caller whose token was good.
type call struct {
	*edge.Params
	ctx     context.Context
	account *account.Request
	// detail goes into the envelope beside the value.
	detail any
}

// download is a handler's value that is sent as a file, outside the envelope.
type download func(http.ResponseWriter) error

var dialects = map[string]func(edge.Site) []edge.Door{"graph": graph.Mount, "gitlab": gitlab.Mount, "profiles": profiles.Mount}

type api struct {
	service *account.Service
	proxies edge.Proxies
}

func (s *Server) newRouter(config Config) *mux.Router {
	router, native := edge.NewRouter(), api{s.app.Account, config.TrustedProxies}
	for _, rt := range routes {
		edge.Handle(router, rt.method, rt.path, native.guard(rt))
	}
	edge.Handle(router, post, "/auth", native.login)
	edge.Handle(router, get, "/healthz/livez", live)
	edge.Handle(router, get, "/healthz/readyz", s.ready)
	edge.Handle(router, get, "/openapi.json", serveOpenAPI)

	site := edge.Site{Router: router, Service: native.service, Proxies: native.proxies, Realm: realm.Normalize(config.DialectRealm)}
	doors := console.Mount(site)
	for _, name := range config.Dialects {
		doors = append(doors, dialects[name](site)...)
	}

	unmatched := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		refuse := writeError
		if i := slices.IndexFunc(doors, func(d edge.Door) bool { return strings.HasPrefix(r.URL.Path+"/", d.Prefix+"/") }); i >= 0 {
			refuse = doors[i].Refuse
		}
		allowed := strings.Join(edge.AllowedMethods(router, r), ", ")
		if allowed == "" {
			refuse(w, r, fault.NotFound.New("there is no such route"))
			return
		}
		w.Header().Set("Allow", allowed)
		refuse(w, r, fault.WrongMethod.New("this route takes only %s", allowed))
	})
	router.NotFoundHandler, router.MethodNotAllowedHandler = unmatched, unmatched
	return router
}

// guard runs a route's handler for a caller with a good token, and wraps what it returns.
func (a api) guard(rt route) http.HandlerFunc {
	action := edge.ActionName(rt.method, rt.path)
	return func(w http.ResponseWriter, r *http.Request) {
		c := &call{ctx: r.Context()}
		var value any
		// Read first, so that a slow client holds no snapshot. A fault in them is told after the token's.
		params, paramsErr := edge.ReadParams(w, r)
		err := a.service.Do(c.ctx, a.proxies.Origin(r, action), edge.BearerToken(r), func(request *account.Request) (err error) {
			edge.TraceOf(c.ctx).SetCaller(request.Caller())
			if rt.access == admins {
				if err := request.RequireAdmin(); err != nil {
					return err
				}
			}
			if paramsErr != nil {
				return paramsErr
			}
			c.Params, c.account = params, request
			if value, err = rt.handle(c); err != nil {
				return err
			}
			if send, isFile := value.(download); isFile {
				if err := send(w); err != nil {
					edge.Abort(r, err)
				}
			}
			return nil
		})
		if _, isFile := value.(download); err != nil {
			writeError(w, r, err)
		} else if !isFile {
			writeValue(w, r, value, c.detail)
		}
	}
}

// userRef reads the parameters that name a user. Those of an ordinary user count for nothing, so they
// are not even checked.
func (c *call) userRef() account.UserRef {
	if !c.account.IsAdmin() {
		return account.UserRef{}
	}
	return account.UserRef{Login: c.Text("user"), Realm: c.Text("realm"), Resolver: c.Text("resolver")}
}

// requiredUserRef is userRef for a route on which an administrator must name somebody.
func (c *call) requiredUserRef() account.UserRef {
	if c.account.IsAdmin() {
		c.Required("user")
	}
	return c.userRef()
}
