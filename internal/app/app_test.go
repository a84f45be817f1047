package app_test

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/realmkeep/realmkeep/internal/app"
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

func TestADatabaseThatCannotBeOpenedGetsAdvice(t *testing.T) {
	folder := t.TempDir()
	// Root can open another user's file, but no folder as a database.
	testrig.Check(t, os.Mkdir(filepath.Join(folder, "realmkeep.db"), 0o700))
	if _, err := (app.Storage{DataDir: folder}).Open(t.Context(), false); err == nil || !strings.Contains(err.Error(), "chown") {
		t.Errorf("got %v", err)
	}
}
