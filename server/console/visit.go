package console

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"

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

	Lang, Section, CSRF string
	// Data is what the page loaded, and Result what an action left for it to show.
	Data, Result any
	// sent is the form that came back, with its input, and Problem why.
	sent    string
	Problem *fault.Error
}

func (c *console) begin(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{console: c, w: w, r: r, ctx: r.Context(), Lang: languageOf(r)}
	v.Params, v.unreadable = edge.ReadParams(w, r)
	if v.unreadable != nil {
		v.Params = &edge.Params{}
	}
	v.CSRF = v.formToken()
	return v
}

// operation is what a visit asks for.
type operation struct {
	name      string // for the audit log
	changes   bool
	forAdmins bool
}

// do runs work as the person who is logged in. What changes something must come from one of our forms.
func (v *visit) do(op operation, work func() error) error {
	origin := v.console.Proxies.Origin(v.r, op.name)
	origin.Changes = op.changes
	token := v.console.Logins.OpenToken(v.cookie(sessionCookie))
	defer func() { v.cases = nil }()
	return v.console.Do(v.ctx, origin, token, func(cases *edge.UseCases) error {
		v.cases = cases
		if op.forAdmins {
			if err := cases.Caller.RequireAdmin(); err != nil {
				return err
			}
		}
		if v.unreadable != nil {
			return v.unreadable
		}
		if op.changes {
			if err := v.checkForm(); err != nil {
				return err
			}
		}
		return work()
	})
}

func (v *visit) show(p page) {
	v.Section = p.section
	if p.forAdmins {
		v.Lang = english
	}
	op := operation{name: "GET " + prefix + p.path, forAdmins: p.forAdmins}
	err := v.do(op, func() (err error) {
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
	name, next := v.Text("do"), ""
	action := p.actions[name]
	if action == nil {
		name, action = "unknown", func(*visit) (string, error) { return "", fault.Invalid.New("there is no such action") }
	}
	op := operation{name: "POST " + prefix + p.path + " " + name, changes: true, forAdmins: p.forAdmins}
	err := v.do(op, func() (err error) {
		next, err = action(v)
		return err
	})
	if err == nil && v.Result == nil {
		target, _ := url.Parse(cmp.Or(next, p.path+"?"+v.r.URL.Query().Encode())) // Both are our own making.
		query := target.Query()
		query.Set("done", "1")
		v.redirect(target.Path + "?" + query.Encode())
		return
	}
	v.sent = v.Text("form")
	if err != nil {
		v.Problem = edge.Failed(v.w, v.r, err)
	}
	v.show(p)
}

func (v *visit) fail(problem *fault.Error) {
	edge.TraceOf(v.ctx).Failure = problem
	if problem.Kind.PlainStatus() == http.StatusUnauthorized {
		v.redirect("login")
		return
	}
	v.Problem, v.sent = problem, ""
	v.mustRender("problem.html")
}

// render sends a page, with the status of the refusal if it shows one.
func (v *visit) render(name string) error {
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

// lines reads a text area with one value a line.
func (v *visit) lines(name string) []string {
	return strings.FieldsFunc(strings.Join(v.Value(name).Strings(), "\n"), func(r rune) bool { return r == '\n' || r == '\r' })
}

// confirmed returns the form's first fault, or one if its box was not ticked.
func (v *visit) confirmed() error {
	if !v.Bool("confirm", false) {
		v.Failf("tick the box to confirm")
	}
	return v.Err()
}

// link is one of the console's addresses, with pairs of parameter and value.
func link(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return path + "?" + query.Encode()
}

// unlessForbidden leaves out of a page what the caller may not see.
func unlessForbidden(err error) error {
	if fault.Is(err, fault.Forbidden) {
		return nil
	}
	return err
}
