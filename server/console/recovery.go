package console

import (
	"cmp"
	"net/http"

	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// forgotView is the page on which a user asks for a link.
type forgotView struct {
	loginView
	Asked bool
}

func (c *console) showForgot(w http.ResponseWriter, r *http.Request) {
	c.begin(w, r).renderForgot(false)
}

func (v *visit) renderForgot(asked bool) {
	v.Data = forgotView{loginView: v.loginView(), Asked: asked}
	v.mustRender("forgot.html")
}

func (c *console) askForLink(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	who := users.Forgetter{Login: v.Required("username"), DefaultRealm: v.Text("realm")}
	err := cmp.Or(v.checkForm(), v.Err())
	if err == nil {
		err = c.Recovery.AskForLink(v.ctx, c.Proxies.Origin(r, "POST "+prefix+"forgot"), who)
	}
	if err != nil {
		v.sent, v.Problem = "forgot", edge.Failed(w, r, err)
	}
	v.renderForgot(err == nil)
}

// resetView is the page that a link leads to. Without IsGood it only says that the link is no use.
type resetView struct {
	users.Code
	users.ResetForm
	IsGood, CanRecover bool
	Help               string
	Challenge          *login.Challenge
}

// beginReset keeps the code, which is in the page's address, out of every Referer.
func (c *console) beginReset(w http.ResponseWriter, r *http.Request) (*visit, users.Code) {
	w.Header().Set("Referrer-Policy", "no-referrer")
	if r.Header.Get("Origin") == "null" { // Under that policy, browsers name no origin either.
		r.Header.Del("Origin")
	}
	v := c.begin(w, r)
	return v, users.Code{Login: v.Text("user"), Realm: v.Text("realm"), Code: v.Text("code")}
}

func (c *console) showReset(w http.ResponseWriter, r *http.Request) {
	v, code := c.beginReset(w, r)
	v.renderReset(code, nil)
}

func (v *visit) renderReset(code users.Code, challenge *login.Challenge) {
	origin := v.console.Proxies.Origin(v.r, "GET "+prefix+"reset")
	form, err := v.console.Recovery.Inspect(v.ctx, origin, code)
	if err != nil {
		v.Problem = edge.Failed(v.w, v.r, err)
	}
	v.here.RawQuery = v.queryWith("user", code.Login, "realm", code.Realm, "code", code.Code)
	v.Data = resetView{
		Code: code, ResetForm: form, IsGood: err == nil, Challenge: challenge,
		CanRecover: v.console.Recovery.IsOffered(), Help: v.console.LoginHelp,
	}
	v.mustRender("reset.html")
}

func (c *console) resetPassword(w http.ResponseWriter, r *http.Request) {
	v, code := c.beginReset(w, r)
	challenge, err := v.reset(code)
	if err == nil && challenge == nil {
		v.setCookie(sessionCookie, "")
		v.leaveNotice(v.said("Your password is changed. Please log in with it."))
		v.redirect(link("login", "username", code.Login, "realm", code.Realm))
		return
	}
	if err != nil {
		v.Problem = edge.Failed(w, r, err)
	}
	v.renderReset(code, challenge)
}

func (v *visit) reset(code users.Code) (*login.Challenge, error) {
	reset := users.Reset{Code: code, Password: v.Required("password"), Pass: v.Text("pass"), TransactionID: v.Text("transaction_id")}
	if err := cmp.Or(v.checkForm(), v.Err()); err != nil {
		return nil, err
	}
	if v.Text("repeat") != reset.Password {
		return nil, errRepeatDiffers
	}
	return v.console.Recovery.Reset(v.ctx, v.console.Proxies.Origin(v.r, "POST "+prefix+"reset"), reset)
}
