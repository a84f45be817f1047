package edumfa

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
)

// Credentials are a login for eduMFA to check.
type Credentials struct {
	Name, Realm, Password string
	// Others are the further parameters of the client's request, such as those of WebAuthn.
	Others url.Values
	Origin string
	Client netip.Addr
}

// Login is eduMFA's answer to credentials that it does not refuse. Without a Token it is a challenge.
type Login struct {
	Token  string   `json:"token"`
	Name   string   `json:"username"`
	Realm  string   `json:"realm"`
	Role   string   `json:"role"`
	Rights []string `json:"rights"`
	Menus  []string `json:"menus"`

	// Mode and TransactionID are from Detail. The first says who has checked the login.
	Mode, TransactionID string `json:"-"`
	// Value and Detail are the reply as it came.
	Value, Detail json.RawMessage `json:"-"`
}

// IsLocalAdmin reports whether it is the login of an administrator who is in no realm.
func (l Login) IsLocalAdmin() bool { return l.Token != "" && l.Realm == "" && l.Role == "admin" }

// Auth posts to /auth.
func (s *Server) Auth(ctx context.Context, c Credentials) (login Login, err error) {
	form := url.Values{}
	maps.Copy(form, c.Others)
	// With these, a client could say that it is somebody else, or somewhere else.
	for _, name := range []string{"realm", "resolver", "user", "serial", "client"} {
		form.Del(name)
	}
	form.Set("username", c.Name)
	form.Set("password", c.Password)
	if c.Realm != "" {
		form.Set("realm", c.Realm)
	}
	header := http.Header{}
	if c.Origin != "" {
		header.Set("Origin", c.Origin)
	}
	if c.Client.IsValid() {
		header.Set("X-Forwarded-For", c.Client.String())
	}
	reply, err := s.send(ctx, call{method: http.MethodPost, path: "/auth", body: form, header: header})
	if err != nil {
		return login, err
	}
	var detail struct {
		Mode          string `json:"loginmode"`
		TransactionID string `json:"transaction_id"`
	}
	// A challenge may have no object for its value, and a success no detail.
	_ = json.Unmarshal(reply.Result.Value, &login)
	_ = json.Unmarshal(reply.Detail, &detail)
	login.Mode, login.TransactionID = detail.Mode, detail.TransactionID
	login.Value, login.Detail = reply.Result.Value, reply.Detail
	if login.Token == "" && login.TransactionID == "" {
		return Login{}, &RefusedError{Status: http.StatusUnauthorized, Message: "it gave neither a token nor a challenge"}
	}
	return login, nil
}
