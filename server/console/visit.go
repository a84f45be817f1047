package console

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// visit is one request. Templates see it as their dot.
type visit struct {
	*edge.Params
	console *console
	w       http.ResponseWriter
	r       *http.Request
	ctx     context.Context
	cases   *edge.UseCases
	// unreadable is what was wrong with the request's parameters.
	unreadable error
	// token is that of the session, or "".
	token string
	// here is the address at which a GET shows this page, relative to the prefix.
	here *url.URL
	// byAdmin stays set after the use cases have ended.
	byAdmin bool
	// isActive says that the request has been counted as activity.
	isActive bool
	location *time.Location
	// subject is the user whom the page is about, as name@realm.
	subject string

	Lang, Section, CSRF string
	// Translated says that the page has both languages.
	Translated bool
	// IdleLeft is the seconds after which the session ends without activity, or 0 for never.
	IdleLeft int
	// Data is what the page loaded, and Result what an action left for it to show.
	Data, Result any
	// Notice says what the last form did, and Secret is what it made.
	Notice, Secret string
	// sent is the form that came back, with its input. Problem or Warnings say why.
	sent     string
	Problem  *fault.Error
	Warnings []warning
	// mistakes stand beside the fields that they are about.
	mistakes map[string]string
}

func (c *console) begin(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{console: c, w: w, r: r, ctx: r.Context(), Translated: true}
	v.Params, v.unreadable = edge.ReadParams(w, r)
	if v.unreadable != nil {
		v.Params = &edge.Params{}
	}
	v.here = &url.URL{Path: strings.TrimPrefix(r.URL.Path, prefix), RawQuery: r.URL.Query().Encode()}
	v.token = v.sealedCookie(sessionCookie)
	v.Lang = v.chooseLanguage()
	v.CSRF = v.formToken()
	return v
}

// operation is what a visit asks for.
type operation struct {
	name      string // for the audit log
	changes   bool
	forAdmins bool
	// isByScript marks what is no sign that anybody is at the screen.
	isByScript bool
}

// do runs work as the person who is logged in. What changes something must come from one of our forms.
func (v *visit) do(op operation, work func() error) error {
	origin := v.console.Proxies.Origin(v.r, op.name)
	origin.Changes = op.changes
	defer func() { v.cases = nil }()
	isIdle := false
	err := v.console.Do(v.ctx, origin, v.token, func(cases *edge.UseCases) (err error) {
		v.cases, v.byAdmin = cases, cases.Caller.IsAdmin()
		if isIdle, err = v.checkIdleTime(op); isIdle || err != nil {
			return err
		}
		if err := v.admit(op); err != nil {
			return err
		}
		return work()
	})
	if isIdle {
		return v.endIdleSession()
	}
	return err
}

func (v *visit) admit(op operation) error {
	if op.forAdmins {
		if err := v.cases.Caller.RequireAdmin(); err != nil {
			return err
		}
	}
	if op.changes {
		return v.checkForm()
	}
	return v.unreadable
}

func (v *visit) show(p page) {
	v.Section = p.section
	op := operation{name: "GET " + prefix + p.path, forAdmins: p.forAdmins}
	err := v.do(op, func() (err error) {
		if !p.translated {
			v.Lang, v.Translated = english, false
		}
		switch {
		case v.cases.Caller.PasswordOnly && p.section != "password":
			v.redirect("password")
		case p.usersGoTo != "" && !v.cases.Caller.IsAdmin():
			v.redirect(p.usersGoTo)
		default:
			if v.Data, err = p.load(v); err == nil {
				err = v.render(p.template)
			}
		}
		return err
	})
	if err != nil {
		v.fail(fault.From(err))
	}
}

// submit runs an action. A refused form comes back with its input and the reason.
func (v *visit) submit(p page) {
	name := cmp.Or(v.Text("act"), v.Text("do")) // A form's second button names an action of its own.
	action := p.actions[name]
	if action == nil { // The audit log gets no name that a client has made up.
		name = "unknown"
	}
	var done outcome
	op := operation{name: "POST " + prefix + p.path + " " + name, changes: true, forAdmins: p.forAdmins}
	err := v.do(op, func() (err error) {
		if action == nil {
			return fault.Invalid.New("there is no such action")
		}
		done, err = action(v)
		return err
	})
	switch {
	case err != nil:
		v.Problem = edge.Failed(v.w, v.r, err)
	case done.result != nil:
		v.Result = done.result
	case v.Warnings == nil:
		v.leaveNotice(done)
		v.redirect(cmp.Or(done.next, v.here.String()))
		return
	}
	if v.Problem != nil && v.Problem.Kind.PlainStatus() == http.StatusUnauthorized {
		v.fail(v.Problem)
		return
	}
	v.sent = v.Text("form")
	v.show(p)
}

// fail shows a refusal in place of the page, or the login if the session has ended.
func (v *visit) fail(problem *fault.Error) {
	edge.TraceOf(v.ctx).Failure = problem
	if problem.Kind.PlainStatus() == http.StatusUnauthorized {
		v.askForLogin()
		return
	}
	v.Problem, v.sent, v.Section = problem, "", ""
	render := func() error { return v.render("problem.html") }
	// With the session if that still works, so that the page has its menu.
	if err := v.do(operation{name: "GET " + prefix + "problem", isByScript: true}, render); err != nil {
		v.mustRender("problem.html")
	}
}

// render sends a page, with the status of the refusal if it shows one.
func (v *visit) render(name string) error {
	v.takeNotice()
	var html bytes.Buffer
	if err := v.console.templates[name]().ExecuteTemplate(&html, "layout", v); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if v.Problem != nil {
		v.w.WriteHeader(v.Problem.Kind.PlainStatus())
	}
	v.w.Write(html.Bytes())
	return nil
}

func (v *visit) mustRender(name string) {
	if err := v.render(name); err != nil {
		panic(err)
	}
}

// link is one of the console's addresses, with pairs of parameter and value.
func link(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

// unlessForbidden leaves out of a page what the caller may not see.
func unlessForbidden(err error) error {
	if fault.Is(err, fault.Forbidden) {
		return nil
	}
	return err
}
