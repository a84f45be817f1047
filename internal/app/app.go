// Package app puts the service together: database, keys, configuration and use cases.
package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/cluster"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Options are the settings of a node.
type Options struct {
	Storage
	SuperuserRealms []string
	NodeName        string
	PolicyFile      string
	MFAURL          string
	TrustedJWTFile  string
	RedisURL        string
	AuditRetention  time.Duration
	Limits          auth.Limits
	// Serves is false for a command on the host.
	Serves bool
	// Types are resolver types besides the built-in ones.
	Types map[string]resolver.Type
	Log   *slog.Logger
}

// App is an open service.
type App struct {
	Account *account.Service
	Host    account.Host
	Config  *config.Manager
	Metrics *metrics.Metrics

	redis *cluster.Redis
}

// Check reports all mistakes in the options that can be found without opening anything.
func (o Options) Check() error {
	_, err := o.accountOptions()
	return err
}

func (o Options) accountOptions() (account.Options, error) {
	options := account.Options{NodeName: cmp.Or(o.NodeName, "localnode"), AuditRetention: o.AuditRetention, Log: o.Log}
	for _, name := range o.SuperuserRealms {
		options.SuperuserRealms = append(options.SuperuserRealms, realm.Normalize(name))
	}
	var mfaErr, trustedErr, redisErr error
	if o.MFAURL != "" {
		options.MFA, mfaErr = auth.NewMFA(o.MFAURL)
	}
	if o.TrustedJWTFile != "" {
		options.Trusted, trustedErr = auth.ReadTrusted(o.TrustedJWTFile)
	}
	if o.RedisURL != "" {
		redisErr = cluster.CheckRedisURL(o.RedisURL)
	}
	return options, errors.Join(o.check(), ofFlag("--mfa-url", mfaErr), ofFlag("--trusted-jwt", trustedErr),
		ofFlag("--redis-url", redisErr), ofFlag("--policy-file", config.CheckRuleFile(o.PolicyFile)))
}

// Open starts nothing in the background. Account.Run does.
func Open(ctx context.Context, o Options, create bool) (_ *App, err error) {
	options, err := o.accountOptions()
	if err != nil {
		return nil, err
	}
	if options.Store, err = o.Open(ctx, create); err != nil {
		return nil, err
	}
	a := &App{Host: account.Host{Store: options.Store}, Metrics: metrics.New()}
	defer func() {
		if err != nil {
			err = errors.Join(err, a.Close())
		}
	}()
	if options.Ring, err = o.ring(ctx, options.Store); err != nil {
		return nil, err
	}
	types := builtInTypes(options.Store, o.DataDir)
	maps.Copy(types, o.Types)
	a.Config, err = config.Open(ctx, config.Options{
		Store: options.Store, Ring: options.Ring, Types: types, RuleFile: o.PolicyFile, Rotates: o.Serves, Observer: a.Metrics, Log: o.Log,
	})
	if err != nil {
		return nil, err
	}
	var shared auth.SharedCounters
	if o.RedisURL != "" {
		if a.redis, err = cluster.NewRedis(o.RedisURL, o.Log); err != nil {
			return nil, err
		}
		shared = a.redis
	}
	options.Config, options.Redis, options.Metrics, options.Throttle = a.Config, a.redis, a.Metrics, auth.NewThrottle(o.Limits, shared)
	a.Account, err = account.New(ctx, options)
	return a, err
}

// Close closes the resolvers and the database.
func (a *App) Close() error {
	if a.Config != nil {
		a.Config.Close()
	}
	var err error
	if a.redis != nil {
		err = a.redis.Close()
	}
	return errors.Join(err, a.Host.Store.Close())
}
