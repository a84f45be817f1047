// Package server is the realmkeep service over HTTP and LDAP. A program may embed it, and add resolver types of its own.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/server/ldap"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	// These keep a slow client from holding a connection.
	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	writeTimeout  = 2 * time.Minute
	idleTimeout   = 2 * time.Minute
	// shutdownTimeout is below the 30 s after which systemd's unit and Kubernetes kill.
	shutdownTimeout = 20 * time.Second
)

// Server is an open service. It is an http.Handler.
type Server struct {
	app     *app.App
	handler http.Handler
	ldap    ldap.Options
	log     *slog.Logger

	drainTime     time.Duration
	draining      atomic.Bool
	firstPassword string
	stop          context.CancelFunc
	stopped       chan struct{}
}

// New opens the service's data, creating it on the first start, and follows changes until Close.
func New(ctx context.Context, config Config) (*Server, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	config.Log = edge.WithRequestIDs(cmp.Or(config.Log, slog.Default()))
	opened, err := app.Open(ctx, config.options(), true)
	if err != nil {
		return nil, err
	}
	s := &Server{app: opened, log: config.Log, drainTime: config.DrainTime, stopped: make(chan struct{})}
	if s.firstPassword, err = opened.Host.FirstStart(ctx, config.AdminPassword); err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	s.handler = edge.Tracer{Next: s.newFront(config), Proxies: config.TrustedProxies, Log: s.log, Metrics: opened.Metrics, Fail: writeError}

	s.ldap = s.ldapOptions(config)
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(s.stopped)
		opened.Run(ctx)
	}()
	return s, nil
}

// FirstPassword returns the password that this start made up for the administrator "admin", or "".
// It is kept nowhere else.
func (s *Server) FirstPassword() string { return s.firstPassword }

// TLSConfig returns one that serves TLSCertFile as it is at each handshake, or nil without that file.
func (s *Server) TLSConfig() *tls.Config {
	if s.app.Certificate() == nil {
		return nil
	}
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.app.Certificate(), nil },
	}
}

// Reload reads the files that Config names again. The service does so by itself every few seconds.
func (s *Server) Reload() { s.app.RefreshFiles() }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.draining.Load() {
		// A client that is told to leave cannot send a request into a connection that is just being closed.
		w.Header().Set("Connection", "close")
	}
	s.handler.ServeHTTP(w, r)
}

// Serve answers on the listener until the context ends. It then turns unready, goes on for DrainTime,
// and lets the requests under way finish. With a tlsConfig it speaks HTTPS.
func (s *Server) Serve(ctx context.Context, listener net.Listener, tlsConfig *tls.Config) error {
	drained, stop := s.afterDraining(ctx)
	defer stop()
	defer context.AfterFunc(ctx, func() {
		s.draining.Store(true)
		s.log.Info("shutting down", "drain_seconds", s.drainTime.Seconds())
	})()
	return s.serve(drained, listener, s, tlsConfig)
}

// afterDraining returns a context that ends DrainTime later than the given one.
func (s *Server) afterDraining(ctx context.Context) (drained context.Context, stop func()) {
	drained, done := context.WithCancel(context.WithoutCancel(ctx))
	stopWaiting := context.AfterFunc(ctx, func() { time.AfterFunc(s.drainTime, done) })
	return drained, func() {
		stopWaiting()
		done()
	}
}

// ServeMetrics serves /metrics, without a login, until the context ends. Meanwhile it checks the
// resolvers now and then, so that their metrics are true while they are idle.
func (s *Server) ServeMetrics(ctx context.Context, listener net.Listener) error {
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	watching.Go(func() { s.app.WatchResolvers(ctx) })
	router := http.NewServeMux()
	router.Handle("GET /metrics", s.app.Metrics.Handler())
	return s.serve(ctx, listener, router, nil)
}

func (s *Server) serve(ctx context.Context, listener net.Listener, handler http.Handler, tlsConfig *tls.Config) error {
	server := &http.Server{
		Handler: handler, TLSConfig: tlsConfig, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		DisableGeneralOptionsHandler: true,
	}
	failed := make(chan error, 1)
	go func() {
		if tlsConfig != nil {
			failed <- server.ServeTLS(listener, "", "")
		} else {
			failed <- server.Serve(listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		return errors.Join(err, server.Close())
	}
	return nil
}

// Close closes the resolvers and the database. No request may follow.
func (s *Server) Close() error {
	s.app.Recovery.Wait()
	s.stop()
	<-s.stopped
	return s.app.Close()
}
