package server

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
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
	*edge.UseCases
	ctx context.Context
	// detail goes into the envelope beside the value.
	detail any
}

// download is a handler's value that is sent as a file, outside the envelope.
type download func(http.ResponseWriter) error

var dialects = map[string]func(edge.Site) []edge.Door{"graph": graph.Mount, "gitlab": gitlab.Mount, "profiles": profiles.Mount}

// api is the native API's door.
type api struct{ edge.Site }

// advice names the native API's routes and parameters.
var advice = edge.Advice{
	fault.NeedsLogin:          "log in with POST /auth and send the token as the header Authorization",
	fault.OldPasswordRequired: "send it as old_password",
	fault.PolicyRefuses:       "an administrator with policyread can see why with GET /policy/explain",
	fault.AttributeNotAllowed: "GET /user/editable_attributes/ shows what is allowed",
	fault.UnknownRealm:        "GET /realm/ lists them",
	fault.UnknownResolver:     "GET /resolver/ lists them",
	fault.UnknownPolicy:       "GET /policy/ lists them",
	fault.UnknownAPIToken:     "GET /auth/token lists yours",
	fault.RealmHasAttributes:  "send delete_custom_attributes=1 to delete them with it",
	fault.IDsChange:           "send rekey=1 to move them by login name, or keep_ids=1 if every user keeps their id",
	fault.StateInEdit:         "use PUT /user/state",
	fault.SecondFactor:        "send the token's PIN and code as pass",
	fault.LosesSwitches:       "send force=1 to delete it all the same",
	fault.RealmHasTokens:      "send force=1 to delete it all the same",
	fault.LocksCallerOut:      "or send force=1",
}

func (s *Server) newFront(config Config) front {
	router := edge.NewRouter()
	site := edge.Site{
		Router: router, Logins: s.app.Logins, Recovery: s.app.Recovery,
		Proxies: config.TrustedProxies, Realm: realm.Normalize(config.DialectRealm), LoginHelp: config.LoginHelp,
	}
	native := api{site}
	for _, rt := range routes {
		edge.Handle(router, rt.method, rt.path, native.guard(rt))
	}
	edge.Handle(router, post, "/auth", native.logIn)
	edge.Handle(router, post, "/recover", native.askForLink)
	edge.Handle(router, post, "/recover/reset", native.resetPassword)
	edge.Handle(router, get, "/healthz/livez", live)
	edge.Handle(router, get, "/healthz/readyz", s.ready)
	edge.Handle(router, get, "/openapi.json", native.serveOpenAPI)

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
	return front{site, s.app.Snapshots}
}

// guard runs a route's handler for a caller with a good token, and wraps what it returns.
func (a api) guard(rt route) http.HandlerFunc {
	action := edge.ActionName(rt.method, rt.path)
	return func(w http.ResponseWriter, r *http.Request) {
		// Read first, so that a slow client holds no snapshot. A fault in them is told after the token's.
		params, paramsErr := edge.ReadParams(w, r)
		c := &call{Params: params, ctx: r.Context()}
		var value any
		sentFile := false
		origin := a.Proxies.Origin(r, action)
		origin.LogsOut = rt.audience == anyToken
		err := a.Do(c.ctx, origin, edge.BearerToken(r), func(cases *edge.UseCases) (err error) {
			if rt.audience == admins {
				if err := cases.Caller.RequireAdmin(); err != nil {
					return err
				}
			}
			if paramsErr != nil {
				return paramsErr
			}
			c.UseCases = cases
			value, err = rt.handle(c)
			if err != nil {
				return err
			}
			if send, isFile := value.(download); isFile {
				sentFile = true
				if err := send(w); err != nil {
					edge.Abort(r, err)
				}
			}
			return nil
		})
		if err != nil {
			writeError(w, r, err)
		} else if !sentFile {
			writeValue(w, r, value, c.detail)
		}
	}
}

// userRef reads the parameters that name a user. Those of an ordinary user count for nothing, so they
// are not even checked.
func (c *call) userRef() access.Ref {
	if !c.Caller.IsAdmin() {
		return access.Ref{}
	}
	return access.Ref{Login: c.Text("user"), Realm: c.Text("realm"), Resolver: c.Text("resolver")}
}

// requiredUserRef is userRef for a route on which an administrator must name somebody.
func (c *call) requiredUserRef() access.Ref {
	if c.Caller.IsAdmin() {
		c.Required("user")
	}
	return c.userRef()
}
