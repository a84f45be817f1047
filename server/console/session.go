package console

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

var errStaleForm = fault.Forbidden.New("This form has expired or did not come from here. Please send it again.")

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
	v.here.RawQuery = url.Values{"next": {v.Next()}}.Encode()
	v.Data = view
	v.mustRender("login.html")
}

func (c *console) logIn(w http.ResponseWriter, r *http.Request) {
	v := c.begin(w, r)
	session, err := v.startSession()
	if err == nil && session.Token != "" {
		v.token = session.Token
		v.sealCookie(sessionCookie, session.Token)
		v.noteActivity()
		v.redirect(v.Next())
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
	v.leaveNotice(v.said("You are logged out."))
	v.redirect("login")
}

// askForLogin says that the session has ended, if there was one, and remembers the page.
func (v *visit) askForLogin() {
	if v.cookie(sessionCookie) != "" && v.r.Header.Get("Sec-Fetch-Mode") != "cors" { // The script loads the page itself.
		notice := "Your session has ended. Please log in again."
		if v.r.Method == http.MethodPost && isPage(v.here.Path) {
			notice = "Your session has ended, and the form was not saved. Please log in again."
		}
		v.setCookie(sessionCookie, "")
		v.leaveNotice(v.said(notice))
	}
	if !isPage(v.here.Path) {
		v.here = &url.URL{}
	}
	v.redirect(link("login", "next", v.here.String()))
}

// Next is the page that a login returns to. It can only be one of the console's own.
func (v *visit) Next() string {
	name, query, _ := strings.Cut(v.Text("next"), "?")
	values, err := url.ParseQuery(query)
	if err != nil || !isPage(name) {
		return ""
	}
	return (&url.URL{Path: name, RawQuery: values.Encode()}).String()
}

func isPage(name string) bool {
	return slices.ContainsFunc(pages, func(p page) bool { return p.path == name })
}
