package server

import (
	"errors"
	"net/http"

	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

func (a api) askForLink(w http.ResponseWriter, r *http.Request) {
	p, err := edge.ReadParams(w, r)
	if err != nil {
		writeError(w, r, err)
		return
	}
	who := users.Forgetter{Login: p.Required("user"), Realm: p.Text("realm"), Email: p.Text("email")}
	err = p.Err()
	if err == nil {
		err = a.Recovery.AskForLink(r.Context(), a.Proxies.Origin(r, "POST /recover"), who)
	}
	if err != nil {
		writeError(w, r, err)
		return
	}
	writeValue(w, r, true, nil)
}

func (a api) resetPassword(w http.ResponseWriter, r *http.Request) {
	challenge, err := a.reset(w, r)
	switch {
	case errors.Is(err, users.ErrBadCode):
		writeValue(w, r, false, nil)
	case err != nil:
		writeError(w, r, err)
	case challenge != nil:
		writeValue(w, r, false, challenge)
	default:
		writeValue(w, r, true, nil)
	}
}

func (a api) reset(w http.ResponseWriter, r *http.Request) (*login.Challenge, error) {
	p, err := edge.ReadParams(w, r)
	if err != nil {
		return nil, err
	}
	reset := users.Reset{
		Code:     users.Code{Login: p.Required("user"), Realm: p.Text("realm"), Code: p.Required("recoverycode")},
		Password: p.Required("password"), Pass: p.Text("pass"), TransactionID: p.Text("transaction_id"),
	}
	if p.Err() != nil {
		return nil, p.Err()
	}
	return a.Recovery.Reset(r.Context(), a.Proxies.Origin(r, "POST /recover/reset"), reset)
}
