package server

import (
	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// Router lets tests walk the routes that are really served.
func (s *Server) Router() *mux.Router { return s.handler.(edge.Tracer).Next.(front).Router }
