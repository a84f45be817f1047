package server

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"net/http"
	"strconv"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/realmkeep/realmkeep/internal/version"
)

//go:embed openapi.yaml
var openAPISource []byte

// openAPIJSON converts on the first request, since most nodes are never asked.
var openAPIJSON = sync.OnceValues(func() ([]byte, error) {
	var document map[string]any
	if err := yaml.Unmarshal(openAPISource, &document); err != nil {
		return nil, err
	}
	document["info"].(map[string]any)["version"] = version.Number
	return json.Marshal(document)
})

// serveOpenAPI sends a file, so that tools can read it: there is no envelope.
func (a api) serveOpenAPI(w http.ResponseWriter, r *http.Request) {
	body, err := openAPIJSON()
	if err != nil {
		writeError(w, r, err)
		return
	}
	if prefix := a.Proxies.Prefix(r); prefix != "" {
		body = bytes.Replace(body, []byte(`"servers":[{"url":"/"`), []byte(`"servers":[{"url":"`+prefix+`"`), 1)
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.Write(body) //nolint:gosec // It is JSON, and the prefix is a checked path.
}
