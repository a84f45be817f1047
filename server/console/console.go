// Package console serves the web console for administrators, and the self-service pages for users.
package console

import (
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	prefix        = "/console/"
	contentPolicy = "default-src 'self'; base-uri 'none'; object-src 'none'; form-action 'self'; frame-ancestors 'none'"
)

var errNoPage = fault.NotFound.New("There is no such page.")

//go:embed static templates
var files embed.FS

// page is one address. A GET shows it, and a POST runs the action that its field "do" names.
type page struct {
	path, template, section string
	forAdmins               bool
	// usersGoTo is where ordinary users are sent, where forAdmins would refuse them and audit that.
	usersGoTo string
	// translated pages are those that users meet. The others are in English.
	translated bool
	load       func(*visit) (any, error)
	actions    actions
}

// actions do what a form asks for. The outcome counts only without an error.
type actions map[string]func(*visit) (outcome, error)

var pages = []page{
	overviewPage, accountPage, passwordPage, usersPage, bulkPage, newUserPage, userPage, groupsPage, groupPage,
	resolversPage, resolverPage, realmsPage, policiesPage, policyPage, whyPage, auditPage,
}

type console struct {
	edge.Site
	templates map[string]func() *template.Template
}

// Mount adds the routes. It is for package server.
func Mount(site edge.Site) []edge.Door {
	c := &console{site, map[string]func() *template.Template{}}
	names, _ := fs.Glob(files, "templates/*.html") // The pattern is well formed.
	for _, name := range names {
		c.templates[path.Base(name)] = sync.OnceValue(func() *template.Template { // Many nodes never show a page.
			return template.Must(template.New("").Funcs(functions).ParseFS(files, "templates/shared/*.html", name))
		})
	}
	handle := func(method, address string, handler http.HandlerFunc) {
		edge.Handle(site.Router, method, address, func(w http.ResponseWriter, r *http.Request) {
			confine(w)
			handler(w, r)
		})
	}
	handle(http.MethodGet, "/", func(w http.ResponseWriter, r *http.Request) { c.begin(w, r).redirect("") })
	handle(http.MethodGet, prefix+"static/{file}", c.serveStatic)
	handle(http.MethodGet, prefix+"login", c.showLogin)
	handle(http.MethodPost, prefix+"login", c.logIn)
	handle(http.MethodGet, prefix+"forgot", c.showForgot)
	handle(http.MethodPost, prefix+"forgot", c.askForLink)
	handle(http.MethodGet, prefix+"reset", c.showReset)
	handle(http.MethodPost, prefix+"reset", c.resetPassword)
	handle(http.MethodPost, prefix+"logout", c.logout)
	handle(http.MethodPost, prefix+"strength", c.raw(rateStrength))
	handle(http.MethodGet, prefix+"idle", c.raw(tellIdleTime))
	handle(http.MethodPost, prefix+"idle", c.raw(tellIdleTime))
	handle(http.MethodPost, prefix+bulkPage.path, c.runBulk)
	handle(http.MethodGet, prefix+"audit.csv", c.raw(downloadAudit))
	for _, p := range pages {
		handle(http.MethodGet, prefix+p.path, func(w http.ResponseWriter, r *http.Request) { c.begin(w, r).show(p) })
		if p.actions != nil {
			handle(http.MethodPost, prefix+p.path, func(w http.ResponseWriter, r *http.Request) { c.begin(w, r).submit(p) })
		}
	}
	return []edge.Door{{Prefix: path.Clean(prefix), Fail: c.unmatched}}
}

// confine tells the browser to load nothing from other hosts, and to tell them nothing.
func confine(w http.ResponseWriter) {
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("Referrer-Policy", "same-origin")
}

// unmatched answers an unknown address or method with a page.
func (c *console) unmatched(w http.ResponseWriter, r *http.Request, problem *fault.Error) {
	confine(w)
	if problem.Kind == fault.NotFound {
		problem = errNoPage
	}
	c.begin(w, r).fail(problem)
}

func (c *console) serveStatic(w http.ResponseWriter, r *http.Request) {
	name := "static/" + mux.Vars(r)["file"]
	if _, err := fs.Stat(files, name); err != nil {
		c.begin(w, r).fail(errNoPage)
		return
	}
	w.Header().Set("Cache-Control", "max-age=600")
	http.ServeFileFS(w, r, files, name)
}

// raw serves a route that is no page.
func (c *console) raw(handler func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.begin(w, r)
		op := operation{name: r.Method + " " + r.URL.Path, changes: r.Method == http.MethodPost, isByScript: r.Method == http.MethodGet && r.URL.Path == prefix+"idle"}
		if err := v.do(op, func() error { return handler(v) }); err != nil {
			v.fail(fault.From(err))
		}
	}
}

// redirect goes to one of the console's own addresses. No request can name another.
func (v *visit) redirect(to string) {
	http.Redirect(v.w, v.r, v.Base()+to, http.StatusSeeOther) //nolint:gosec // The prefix is a checked path.
}
