package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/version"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// The envelope is eduMFA's JSON-RPC wrapping of every reply. It is put together here from its constant
// parts, so that a long list is not read a second time to be wrapped.
var (
	beforeValue = `{"id":1,"jsonrpc":"2.0","result":{"status":true,"value":`
	beforeError = `{"id":1,"jsonrpc":"2.0","result":{"status":false,"error":`
	afterValue  = fmt.Sprintf(`,"version":%q,"versionnumber":%q}`+"\n", "realmkeep "+version.Number, version.Number)
	afterError  = fmt.Sprintf(`,"version":%q}`+"\n", "realmkeep "+version.Number)
)

// maxKeptBuffer holds a page of users. A larger one is left to the collector.
const maxKeptBuffer = 1 << 20

var buffers = sync.Pool{New: func() any { return new([]byte) }}

type errorReply struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// ruleDetail names the password rule that refused.
type ruleDetail struct {
	Rule string `json:"rule"`
}

func writeValue(w http.ResponseWriter, r *http.Request, value, detail any) {
	if detail == nil {
		detail = struct{}{}
	}
	writeEnvelope(w, r, http.StatusOK, value, detail)
}

func writeError(w http.ResponseWriter, r *http.Request, err error) {
	known := edge.Failed(w, r, err)
	var detail any
	if known.Rule != "" {
		detail = ruleDetail{known.Rule}
	}
	writeEnvelope(w, r, known.Kind.Status, errorReply{known.Kind.Code, advice.Word(known)}, detail)
}

func writeEnvelope(w http.ResponseWriter, r *http.Request, status int, result, detail any) {
	before, after := beforeValue, afterValue
	if status != http.StatusOK {
		before, after = beforeError, afterError
	}
	buffer := buffers.Get().(*[]byte)
	body := (*buffer)[:0]
	body = append(body, before...)
	body, err := appendJSON(body, result)
	if err == nil {
		body = append(body, `},"detail":`...)
		body, err = appendJSON(body, detail)
	}
	if err != nil {
		writeError(w, r, err)
		return
	}
	seconds := float64(time.Now().UnixMicro()) / 1e6
	body = append(body, `,"time":`...)
	body = strconv.AppendFloat(body, seconds, 'f', -1, 64)
	body = append(body, after...)

	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	w.Write(body) //nolint:gosec // It is JSON, and says so.
	if cap(body) <= maxKeptBuffer {
		*buffer = body
		buffers.Put(buffer)
	}
}

func appendJSON(out []byte, value any) ([]byte, error) {
	if users, ok := value.(records); ok {
		return users.appendJSON(out), nil
	}
	encoded, err := json.Marshal(value)
	return append(out, encoded...), err
}
