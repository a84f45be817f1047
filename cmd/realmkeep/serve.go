package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"github.com/realmkeep/realmkeep/server/ldap"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/process"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/server"
)

const (
	defaultListen = "127.0.0.1:5080"
	// clusterDrainTime lets a load balancer that probes each second fail two or three probes.
	clusterDrainTime = 5 * time.Second
)

type serveFlags struct {
	storageFlags
	config                   server.Config
	listen, metricsListen    string
	ldapListen, ldapsListen  string
	logLevel, drainTime      string
	superuserRealms, proxies string
	dialects                 string

	log *process.Log
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the service",
		Long: "Run the service.\n\nThe first start creates the local administrator \"admin\", with the password in\n" +
			"REALMKEEP_ADMIN_PASSWORD or else a random one that is printed once.",
		Example: "  realmkeep serve --data /var/lib/realmkeep",
		Args:    cobra.NoArgs,
		// In place of the root's, so that all mistakes are reported together.
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return errors.Join(applyEnvironment(cmd), f.complete(cmd)) },
		RunE:              func(cmd *cobra.Command, _ []string) error { return f.serve(cmd.Context(), cmd) },
	}
	flags, c := cmd.Flags(), &f.config
	f.addTo(flags)
	flags.StringVar(&f.listen, "listen", defaultListen, "`address` to listen on")
	flags.StringVar(&f.metricsListen, "metrics-listen", "", "`address` on which to serve /metrics, without a login")
	flags.StringVar(&f.ldapListen, "ldap-listen", "", "`address` on which to serve LDAP, with StartTLS if --tls-cert is set")
	flags.StringVar(&f.ldapsListen, "ldaps-listen", "", "`address` on which to serve LDAPS; it needs --tls-cert")
	flags.StringVar(&c.LDAPBase, "ldap-base", ldap.DefaultBase, "the `DN` at the top of the LDAP tree")
	flags.BoolVar(&c.LDAPCleartext, "ldap-cleartext", false, "take LDAP passwords without TLS from other hosts too")
	flags.StringVar(&c.RedisURL, "redis-url", "", "`URL` of a Redis server or Cluster, or with ?master_name= of a Sentinel")
	flags.DurationVar(&c.DatabaseWait, "database-wait", time.Minute, "how long to wait at the start for PostgreSQL to come up")
	flags.StringVar(&f.drainTime, "drain-time", "", "`time` to go on serving after SIGTERM, unready (default 5s with --database-url, else 0s)")
	flags.Var((*longDuration)(&c.AuditRetention), "audit-retention", "how long audit rows are kept, such as 90d; 0 is for ever")
	flags.StringVar(&c.TLSCertFile, "tls-cert", "", "PEM `file` with the certificate chain, to serve HTTPS and LDAP over TLS")
	flags.StringVar(&c.TLSKeyFile, "tls-key", "", "PEM `file` with its key")
	flags.StringVar(&f.superuserRealms, "superuser-realms", "", "comma-separated `realms` whose users are administrators")
	flags.StringVar(&f.proxies, "trusted-proxies", "", "comma-separated `networks` whose X-Forwarded-For is believed")
	flags.StringVar(&c.NodeName, "node-name", "localnode", "this node's `name` in policies and the audit log")
	flags.StringVar(&c.PolicyFile, "policy-file", "", "CSV `file` of Casbin rules, reloaded when it changes")
	flags.StringVar(&c.MFAURL, "mfa-url", "", "base `URL` of the eduMFA or privacyIDEA server that checks second factors")
	flags.StringVar(&c.TrustedJWTFile, "trusted-jwt", "", "YAML `file` of issuers whose tokens are accepted")
	flags.StringVar(&c.PublicURL, "public-url", "", "the `URL` at which users reach the service; reset links start with it")
	addMailFlags(flags, &c.SMTPURL, &c.MailFrom)
	flags.StringVar(&c.LoginHelp, "login-help", "", "a `line` on the login page for users who cannot reset their password themselves")
	flags.StringVar(&f.dialects, "dialects", "", "comma-separated other `APIs` to answer: graph, gitlab, profiles")
	flags.StringVar(&c.DialectRealm, "dialect-realm", "", "the `realm` that those serve, if not the default one")
	flags.IntVar(&c.ThrottleUser, "throttle-user", login.DefaultLimits.PerUser, "wrong passwords that pause a user; 0 is no limit")
	flags.IntVar(&c.ThrottleAddress, "throttle-address", login.DefaultLimits.PerAddress, "wrong passwords that pause a client address; 0 is no limit")
	flags.DurationVar(&c.ThrottleWindow, "throttle-window", login.DefaultLimits.Window, "how long a wrong password counts")
	flags.StringVar(&f.logLevel, "log-level", "info", "`level` of the log: info has a line for each request, warn and error have none")
	return cmd
}

// complete turns the flags into the server's settings, and returns all mistakes.
func (f *serveFlags) complete(cmd *cobra.Command) error {
	var mistakes []error
	check := func(flag string, err error) {
		if err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s: %w", flag, err))
		}
	}
	c, storage := &f.config, f.storage()
	c.DataDir, c.DatabaseURL, c.Secrets, c.SuperuserRealms = storage.DataDir, storage.DatabaseURL, storage.Secrets, text.List(f.superuserRealms)
	c.AuditLog, c.Dialects = storage.AuditLog, text.List(f.dialects)
	if f.drainTime != "" {
		check("--drain-time", (*longDuration)(&c.DrainTime).Set(f.drainTime))
	} else if c.DatabaseURL != "" {
		c.DrainTime = clusterDrainTime
	}
	var err error
	c.TrustedProxies, err = readNetworks(f.proxies)
	check("--trusted-proxies", err)
	for flag, limit := range map[string]*int{"--throttle-user": &c.ThrottleUser, "--throttle-address": &c.ThrottleAddress} {
		if *limit < 0 {
			check(flag, errors.New("it cannot be negative"))
		} else if *limit == 0 {
			*limit = -1
		}
	}
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		check("--log-level", errors.New("it must be info, warn or error"))
	}
	f.log = process.NewLog(cmd.ErrOrStderr())
	c.Log = slog.New(slog.NewJSONHandler(f.log, &slog.HandlerOptions{Level: level}))
	_, _, err = net.SplitHostPort(f.listen)
	check("--listen", err)
	for flag, address := range map[string]string{"--metrics-listen": f.metricsListen, "--ldap-listen": f.ldapListen, "--ldaps-listen": f.ldapsListen} {
		if address != "" {
			_, _, err = net.SplitHostPort(address)
			check(flag, err)
		}
	}
	if f.ldapsListen != "" && c.TLSCertFile == "" {
		check("--ldaps-listen", errors.New("it needs --tls-cert and --tls-key"))
	}
	c.AdminPassword, err = secretFromEnvironment("REALMKEEP_ADMIN_PASSWORD")
	return errors.Join(append(mistakes, err, c.Check())...)
}

func (f *serveFlags) serve(ctx context.Context, cmd *cobra.Command) (err error) {
	defer f.log.Flush()
	process.PaceCollector()
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	service, err := server.New(ctx, f.config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, service.Close()) }()
	go func() {
		for range hangUps {
			f.config.Log.Info("reading the files again, on SIGHUP")
			service.Reload()
		}
	}()
	if password := service.FirstPassword(); password != "" {
		fmt.Fprintf(cmd.OutOrStdout(), "The administrator \"admin\" was created with this password, which is shown only now: %s\n", password)
	}
	debug.FreeOSMemory() // Hashing that password took more memory than an idle service needs.
	if f.metricsListen != "" {
		stop, err := f.serveMetrics(ctx, service)
		if err != nil {
			return fmt.Errorf("--metrics-listen: %w", err)
		}
		defer stop()
	}
	return f.serveDoors(ctx, service)
}

// serveMetrics goes on until stop is called, so that a node can be watched while it drains.
func (f *serveFlags) serveMetrics(ctx context.Context, service *server.Server) (stop func(), err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.metricsListen)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := service.ServeMetrics(ctx, listener); err != nil {
			f.config.Log.Error("serving the metrics failed", "error", err)
		}
	})
	return func() {
		cancel()
		serving.Wait()
	}, nil
}
