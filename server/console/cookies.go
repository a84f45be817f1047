package console

import (
	"net/http"
	"path"
	"time"
)

// The cookies. Those with a purpose are sealed.
const (
	sessionCookie = "realmkeep_session"
	// formCookie gives the login form, which has no session yet, something to be bound to.
	formCookie = "realmkeep_form"
	// activityCookie says when the session was last used.
	activityCookie = "realmkeep_activity"
	noticeCookie   = "realmkeep_notice"
	languageCookie = "realmkeep_language"
	// zoneCookie is set by the script, to the browser's time zone.
	zoneCookie = "realmkeep_zone"
)

var purposes = map[string]string{sessionCookie: "cookie", activityCookie: "activity", noticeCookie: "notice"}

const languageLifetime = 365 * 24 * time.Hour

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
	} else if name == languageCookie {
		cookie.MaxAge = int(languageLifetime.Seconds())
	}
	http.SetCookie(v.w, cookie)
}

func (v *visit) sealCookie(name, value string) {
	v.setCookie(name, v.console.Logins.Seal(purposes[name], value))
}

func (v *visit) sealedCookie(name string) string {
	return v.console.Logins.Open(purposes[name], v.cookie(name))
}
