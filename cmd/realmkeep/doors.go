package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/realmkeep/realmkeep/internal/version"
	"github.com/realmkeep/realmkeep/server"
)

// door is a protocol on an address.
type door struct {
	flag, protocol, address string
	serve                   func(context.Context, net.Listener, *tls.Config) error
}

// serveDoors listens on all addresses before it answers on any, HTTP last: whoever finds that open finds all.
// If one fails, the others drain and end.
func (f *serveFlags) serveDoors(ctx context.Context, service *server.Server) error {
	doors := slices.DeleteFunc([]door{
		{"--ldap-listen", "ldap", f.ldapListen, service.ServeLDAP},
		{"--ldaps-listen", "ldaps", f.ldapsListen, service.ServeLDAPS},
		{"--listen", "http", f.listen, service.Serve},
	}, func(d door) bool { return d.address == "" })

	listeners := make([]net.Listener, len(doors))
	for i, d := range doors {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", d.address)
		if err != nil {
			return fmt.Errorf("%s: %w", d.flag, err)
		}
		defer listener.Close()
		listeners[i] = listener
	}
	serving, ctx := errgroup.WithContext(ctx)
	for i, d := range slices.Backward(doors) {
		f.config.Log.Info("listening", "address", listeners[i].Addr().String(), "protocol", d.protocol, "tls", service.TLSConfig() != nil,
			"version", version.Number, "commit", version.Commit())
		serving.Go(func() error { return d.serve(ctx, listeners[i], service.TLSConfig()) })
	}
	return serving.Wait()
}
