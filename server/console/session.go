package console

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"path"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	sessionCookie = "realmkeep_session"
	// formCookie gives the login form, which has no session yet, something to be bound to.
	formCookie = "realmkeep_form"
)

var errStaleForm = fault.Forbidden.New("This form has expired or did not come from here. Please send it again.")

func (v *visit) cookie(name string) string {
	if cookie, err := v.r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie deletes the cookie for an empty value.
func (v *visit) setCookie(name, value string) {
	//nolint:gosec // Secure is set wherever the browser came by HTTPS.
	cookie := &http.Cookie{Name: name, Value: value, Path: path.Clean(v.Base()), HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: v.console.Proxies.Secure(v.r)}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(v.w, cookie)
}

// formToken is what only a page of this browser's session can know.
func (v *visit) formToken() string {
	nonce := v.cookie(formCookie)
	if nonce == "" {
		nonce = rand.Text()
		v.setCookie(formCookie, nonce)
	}
	sum := sha256.Sum256([]byte(nonce + "\n" + v.cookie(sessionCookie)))
	return hex.EncodeToString(sum[:])
}

// checkForm refuses a POST that cannot be read, or that another site made the browser send.
func (v *visit) checkForm() error {
	if v.unreadable != nil {
		return v.unreadable
	}
	if new(http.CrossOriginProtection).Check(v.r) != nil {
		return errStaleForm
	}
	if subtle.ConstantTimeCompare([]byte(v.Credential("csrf")), []byte(v.CSRF)) != 1 {
		return errStaleForm
	}
	return nil
}

type loginView struct {
	Realms    []string
	Preset    string
	Challenge *login.Challenge
	// CanRecover says that some users can ask for a link. Help is for the others.
	CanRecover bool
	Help       string
}

func (c *console) showLogin(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	// After a reset, the address says whose password that was.
	if realms, _ := c.Logins.Realms(); slices.Contains(realms, v.Text("realm")) {
		v.sent = "login"
	}
	v.renderLogin(nil)
}

func (v *visit) loginView() loginView {
	view := loginView{CanRecover: v.console.Recovery.IsOffered(), Help: v.console.LoginHelp}
	view.Realms, view.Preset = v.console.Logins.Realms()
	return view
}

func (v *visit) renderLogin(challenge *login.Challenge) {
	view := v.loginView()
	view.Challenge = challenge
	v.Data = view
	v.mustRender("login.html")
}

func (c *console) logIn(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	session, err := v.startSession()
	if err == nil && session.Token != "" {
		v.setCookie(sessionCookie, c.Logins.SealToken(session.Token))
		v.redirect("")
		return
	}
	v.sent = "login"
	if err != nil {
		v.Problem = edge.Failed(w, r, err)
	}
	v.renderLogin(session.Challenge)
}

func (v *visit) startSession() (login.Session, error) {
	if err := v.checkForm(); err != nil {
		return login.Session{}, err
	}
	credentials := login.Credentials{
		Login:         v.Credential("username"),
		DefaultRealm:  v.Text("realm"), // Only the default, so that name@realm works too.
		Password:      v.Credential("password"),
		TransactionID: v.Text("transaction_id"),
	}
	if v.Err() != nil {
		return login.Session{}, v.Err()
	}
	origin := v.console.Proxies.Origin(v.r, "POST "+prefix+"login")
	return v.console.Logins.Login(v.ctx, origin, credentials)
}

func (c *console) logout(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	op := operation{name: "POST " + prefix + "logout", changes: true}
	if err := v.do(op, func() error { return v.cases.Logout(v.ctx) }); err != nil {
		v.fail(fault.From(err))
		return
	}
	v.setCookie(sessionCookie, "")
	v.redirect("login")
}
