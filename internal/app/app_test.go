package app_test

import (
	"io"
	"log/slog"
	"path/filepath"
	"runtime"
	"testing"

	"go.uber.org/goleak"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/server"
)

// This stands apart from the server's tests, whose goroutines it would count.
func TestAClosedServiceLeavesNoGoroutine(t *testing.T) {
	service := testrig.Must(server.New(t.Context(), server.Config{
		DataDir:     filepath.Join(t.TempDir(), "data"),
		PublicURL:   "https://users.example.org",
		PrintMailTo: io.Discard,
		Log:         slog.New(slog.DiscardHandler),
	}))(t)
	testrig.Check(t, service.Close())
	goleak.VerifyNone(t)
	// A cache that was collected stops by itself, which would hide that it was not closed.
	runtime.KeepAlive(service)
}
