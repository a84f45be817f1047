package server

import (
	"encoding/json"
	"math"
	"net/http"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

type whoReply struct {
	Role  access.Role `json:"role"`
	Name  string      `json:"username"`
	Realm string      `json:"realm"`
}

type loginReply struct {
	whoReply
	Token         string   `json:"token"`
	Rights        []string `json:"rights"`
	Menus         []string `json:"menus"`
	PasswordOnly  bool     `json:"password_change_required,omitempty"`
	LogoutTime    int      `json:"logout_time"`
	UserPageSize  int      `json:"user_page_size"`
	AuditPageSize int      `json:"audit_page_size"`
	LogLevel      int      `json:"log_level"`
}

func (a api) logIn(w http.ResponseWriter, r *http.Request) {
	session, err := a.startSession(w, r)
	who := whoReply{session.Role, session.Name, session.Realm}
	switch {
	case err != nil:
		writeError(w, r, err)
	case session.MFA != nil:
		edge.TraceOf(r.Context()).SetCaller(session.Name, session.Realm)
		writeMFALogin(w, r, session)
	case session.Challenge != nil:
		writeValue(w, r, who, session.Challenge)
	default:
		edge.TraceOf(r.Context()).SetCaller(session.Name, session.Realm)
		writeValue(w, r, loginReply{
			whoReply: who, Token: session.Token, Rights: session.Rights, Menus: session.Menus, PasswordOnly: session.PasswordOnly,
			LogoutTime: session.LogoutTime, UserPageSize: session.UserPageSize, AuditPageSize: session.AuditPageSize, LogLevel: 30,
		}, nil)
	}
}

// writeMFALogin answers with a linked MFA server's reply, which has the settings for its console.
func writeMFALogin(w http.ResponseWriter, r *http.Request, session login.Session) {
	var detail any
	if len(session.MFA.Detail) > 0 {
		detail = session.MFA.Detail
	}
	if session.Challenge != nil {
		writeValue(w, r, session.MFA.Value, detail)
		return
	}
	var value map[string]any
	if err := json.Unmarshal(session.MFA.Value, &value); err != nil {
		writeError(w, r, err)
		return
	}
	value["token"], value["rights"], value["menus"] = session.Token, session.Rights, session.Menus
	writeValue(w, r, value, detail)
}

func (a api) startSession(w http.ResponseWriter, r *http.Request) (login.Session, error) {
	p, err := edge.ReadParams(w, r)
	if err != nil {
		return login.Session{}, err
	}
	credentials := login.Credentials{
		Login: p.Credential("username"), Realm: p.Credential("realm"), Password: p.Credential("password"), TransactionID: p.Text("transaction_id"),
	}
	credentials.TakesMFAAdmins, credentials.Others = true, p.Texts()
	if p.Err() != nil {
		return login.Session{}, p.Err()
	}
	return a.Logins.Login(r.Context(), a.Proxies.Origin(r, "POST /auth"), credentials)
}

func logout(c *call) (any, error) { return true, c.Logout(c.ctx) }

func liftPause(c *call) (any, error) {
	ref := c.requiredUserRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return true, c.Users.LiftPause(c.ctx, ref)
}

func listAPITokens(c *call) (any, error) {
	ref := c.userRef()
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Tokens.List(c.ctx, ref)
}

func createAPIToken(c *call) (any, error) {
	name, days := c.Text("name"), c.Int("days", login.DefaultTokenDays, 1, login.MaxTokenDays)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Tokens.Create(c.ctx, name, days)
}

func revokeAPIToken(c *call) (any, error) {
	id := c.Int("id", 0, 0, math.MaxInt)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return true, c.Tokens.Revoke(c.ctx, int64(id))
}
