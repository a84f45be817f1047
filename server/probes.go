package server

import (
	"net/http"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/fault"
)

type probeReply struct {
	Status string `json:"status"`
}

func live(w http.ResponseWriter, r *http.Request) { writeValue(w, r, probeReply{"OK"}, nil) }

func (s *Server) ready(w http.ResponseWriter, r *http.Request) {
	if s.draining.Load() {
		writeError(w, r, fault.Unavailable.New("this node is shutting down"))
	} else if err := s.app.Ready(r.Context()); err != nil {
		writeError(w, r, err)
	} else {
		live(w, r)
	}
}

func resolverHealth(c *call) (any, error) {
	healths, err := c.Resolvers.Health(c.ctx)
	byName := map[string]admin.Health{}
	for _, health := range healths {
		byName[health.Resolver] = health
	}
	return byName, err
}
