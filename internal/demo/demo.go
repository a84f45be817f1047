// Package demo serves sample realms from a temporary folder.
package demo

import (
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"text/template"

	"github.com/realmkeep/realmkeep/policies"
	"github.com/realmkeep/realmkeep/server"
	"golang.org/x/sync/errgroup"
)

//go:embed tour.txt
var tourText string

// tour is what the printed text needs. Passwords are new for each run.
type tour struct {
	URL, LDAPURL, AdminPassword, UserPassword string
}

// Run serves until the context ends, and then deletes everything.
func Run(ctx context.Context, listen string, out, log io.Writer) (err error) {
	listener, err := listenOnLoopback(ctx, listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	directory, err := listenOnLoopback(ctx, "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer directory.Close()
	folder, err := os.MkdirTemp("", "realmkeep-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()

	t := tour{URL: "http://" + listener.Addr().String(), AdminPassword: "admin-" + rand.Text()[:10], UserPassword: "user-" + rand.Text()[:10]}
	t.LDAPURL = "ldap://" + directory.Addr().String()
	config := server.Config{
		DataDir: filepath.Join(folder, "data"), AdminPassword: t.AdminPassword, PolicyFile: filepath.Join(folder, "demo.csv"),
		Dialects:  []string{"graph", "gitlab", "profiles"},
		PublicURL: t.URL, PrintMailTo: out,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn})),
	}
	if err := os.WriteFile(config.PolicyFile, []byte(policies.DemoRules), 0o600); err != nil {
		return err
	}
	service, err := server.New(ctx, config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, service.Close()) }()
	if err := fill(ctx, service, folder, t); err != nil {
		return fmt.Errorf("setting the demo up: %w", err)
	}
	if err := template.Must(template.New("tour").Parse(tourText)).Execute(out, t); err != nil {
		return err
	}
	serving, ctx := errgroup.WithContext(ctx)
	serving.Go(func() error { return service.Serve(ctx, listener, nil) })
	serving.Go(func() error { return service.ServeLDAP(ctx, directory, nil) })
	return serving.Wait()
}

func listenOnLoopback(ctx context.Context, listen string) (net.Listener, error) {
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if address.IP == nil {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if !address.IP.IsLoopback() {
		return nil, errors.New("--listen: the demo serves only on loopback, such as 127.0.0.1:5080")
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address.String())
	if err != nil {
		return nil, fmt.Errorf("%w; choose another port with --listen", err)
	}
	return listener, nil
}
