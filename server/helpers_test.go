package server_test

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

type JSON = apitest.JSON

const publicURL = "https://id.campus.example"

const newPassword = "a longer phrase of my own"

// campus starts a service with the sample realms, for a test that runs beside the others.
func campus(t *testing.T, config ...server.Config) *apitest.Service {
	t.Helper()
	t.Parallel()
	return apitest.Start(t, append(config, server.Config{})[0]).Campus()
}

func condition(section, key, comparator, value string, more ...any) [][]any {
	return [][]any{append([]any{section, key, comparator, value, true}, more...)}
}
