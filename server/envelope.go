package server

import (
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"github.com/realmkeep/realmkeep/internal/version"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// envelope is eduMFA's JSON-RPC wrapping of every reply.
type envelope struct {
	ID            int     `json:"id"`
	JSONRPC       string  `json:"jsonrpc"`
	Result        any     `json:"result"`
	Detail        any     `json:"detail"`
	Time          float64 `json:"time"`
	Version       string  `json:"version"`
	VersionNumber string  `json:"versionnumber,omitempty"`
}

type success struct {
	Status bool `json:"status"`
	Value  any  `json:"value"`
}

type failure struct {
	Status bool `json:"status"`
	Error  struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
}

// ruleDetail names the password rule that refused.
type ruleDetail struct {
	Rule string `json:"rule"`
}

func writeValue(w http.ResponseWriter, r *http.Request, value, detail any) {
	if detail == nil {
		detail = struct{}{}
	}
	writeEnvelope(w, r, http.StatusOK, envelope{Result: success{true, value}, Detail: detail, VersionNumber: version.Number})
}

func writeError(w http.ResponseWriter, r *http.Request, err error) {
	known := edge.Failed(w, r, err)
	var result failure
	result.Error.Code, result.Error.Message = known.Kind.Code, known.Message
	reply := envelope{Result: result}
	if known.Rule != "" {
		reply.Detail = ruleDetail{known.Rule}
	}
	writeEnvelope(w, r, known.Kind.Status, reply)
}

func writeEnvelope(w http.ResponseWriter, r *http.Request, status int, reply envelope) {
	reply.ID, reply.JSONRPC, reply.Version = 1, "2.0", "realmkeep "+version.Number
	reply.Time = float64(time.Now().UnixMicro()) / 1e6
	body, err := json.Marshal(reply)
	if err != nil {
		writeError(w, r, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	w.Write(append(body, '\n'))
}
