package apitest

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// Visitor is a browser without JavaScript, on the console.
type Visitor struct {
	Client
	Cookies map[string]*http.Cookie
	CSRF    string
}

var csrfField = regexp.MustCompile(`name="csrf" value="(\w+)"`)

// Visit returns a visitor who has not logged in.
func Visit(c Client) *Visitor {
	return &Visitor{Client: c.As(""), Cookies: map[string]*http.Cookie{}}
}

// Submit gets a page, or with pairs of name and value posts a form. It follows no redirect, and leaves the
// visitor as it is.
func (v *Visitor) Submit(path string, pairs ...string) Reply {
	v.T.Helper()
	call, form := "GET /console/"+path, url.Values{"csrf": {v.CSRF}}
	for i := 0; i < len(pairs); i += 2 {
		call = "POST /console/" + path
		form.Set(pairs[i], pairs[i+1])
	}
	var cookies []string
	for name, cookie := range v.Cookies {
		cookies = append(cookies, name+"="+cookie.Value)
	}
	return v.With("Cookie", strings.Join(cookies, "; ")).Do(call, form)
}

// Send is Submit that keeps cookies and follows redirects.
func (v *Visitor) Send(path string, pairs ...string) Reply {
	v.T.Helper()
	reply := v.Submit(path, pairs...)
	for _, cookie := range (&http.Response{Header: reply.Header}).Cookies() {
		v.Cookies[cookie.Name] = cookie
	}
	if token := csrfField.FindStringSubmatch(reply.Body); token != nil {
		v.CSRF = token[1]
	}
	if next := reply.Header.Get("Location"); next != "" {
		return v.Send(strings.TrimPrefix(next, "/console/"))
	}
	return reply
}

// LogIn fails the test unless the login works. It also asks to be sent elsewhere, which must be ignored.
func (v *Visitor) LogIn(name, password string) *Visitor {
	v.T.Helper()
	v.Send("login")
	v.Send("login?next=//elsewhere.invalid", "username", name, "password", password).Says("/console/logout")
	return v
}
