// Package app puts the service together: database, keys, configuration and use cases.
package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mail"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/users"

	"github.com/realmkeep/realmkeep/internal/upgrade"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/cluster"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Options are the settings of a node.
type Options struct {
	Storage
	SuperuserRealms   []string
	NodeName          string
	PolicyFile        string
	MFAURL            string
	TrustedJWTFile    string
	CertFile, KeyFile string
	// DatabaseWait is how long Open waits for PostgreSQL to come up.
	DatabaseWait   time.Duration
	RedisURL       string
	PublicURL      string
	Mail           mail.Settings
	AuditRetention time.Duration
	Limits         login.Limits
	// Serves is false for a command on the host.
	Serves bool
	// Types are resolver types besides the built-in ones.
	Types map[string]resolver.Type
	Log   *slog.Logger
}

// App is an open service.
type App struct {
	Logins    *login.Service
	Recovery  *users.Recovery
	Host      host.Host
	Snapshots *snapshot.Manager
	Metrics   *metrics.Metrics

	node           *access.Node
	feed           *cluster.Feed
	redis          *cluster.Redis // nil without --redis-url
	auditRetention time.Duration
	clusterID      string
	files          watchedFiles
	// unready is why the last check of the database failed, or nil.
	unready atomic.Pointer[fault.Error]
}

// Check reports all mistakes in the options that can be found without opening anything.
func (o Options) Check() error {
	var mfaErr, redisErr error
	if o.MFAURL != "" {
		_, mfaErr = login.NewMFA(o.MFAURL)
	}
	if o.RedisURL != "" {
		redisErr = cluster.CheckRedisURL(o.RedisURL)
	}
	_, filesErr := o.openFiles()
	_, mailErr := o.Mail.Transport()
	return errors.Join(o.check(), ofFlag("--mfa-url", mfaErr), filesErr, ofFlag("--redis-url", redisErr),
		ofFlag("--policy-file", snapshot.CheckRuleFile(o.PolicyFile)), mailErr, ofFlag("--public-url", checkPublicURL(o.PublicURL)))
}

func checkPublicURL(address string) error {
	parsed, err := url.Parse(address)
	isWeb := err == nil && (parsed.Scheme == "https" || parsed.Scheme == "http") && parsed.Hostname() != ""
	if address != "" && (!isWeb || parsed.User != nil || strings.ContainsAny(address, "?# ")) {
		return errors.New("it must be the address at which users reach the service, such as https://id.example.org")
	}
	if strings.HasSuffix(strings.TrimRight(address, "/"), "/console") {
		return errors.New("it is the service's own address, so leave /console out")
	}
	return nil
}

// Open starts nothing in the background. Run does.
func Open(ctx context.Context, o Options, create bool) (*App, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	o.awaitDatabase(ctx)
	db, err := o.Open(ctx, create)
	if err != nil {
		return nil, err
	}
	a := &App{Host: host.Host{Store: db}, Metrics: metrics.New(), auditRetention: o.AuditRetention}
	if err := a.assemble(ctx, o); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// awaitDatabase leaves it to the next step to report a database that has not come up.
func (o Options) awaitDatabase(ctx context.Context) {
	if o.DatabaseURL == "" {
		return
	}
	var complain sync.Once
	for deadline := time.Now().Add(o.DatabaseWait); time.Now().Before(deadline) && ctx.Err() == nil; time.Sleep(250 * time.Millisecond) {
		_, err := store.IsPostgresInUse(ctx, o.DatabaseURL)
		if !store.MayComeUp(err) {
			return
		}
		complain.Do(func() {
			o.Log.Warn("waiting for the database", "at_most_seconds", o.DatabaseWait.Seconds(), "error", err)
		})
	}
}

func (a *App) assemble(ctx context.Context, o Options) error {
	db := a.Host.Store
	db.Watch(a.Metrics)
	if o.AuditLog != "" && o.Serves {
		db.CopyAuditTo(o.auditCopier(os.Stdout, func(rows []audit.Entry, err error) {
			o.Log.Error("audit rows could not be written to --audit-log", "rows", rows, "error", err)
			a.Metrics.LostAuditRows("file", len(rows))
		}))
	}
	ring, err := o.ring(ctx, db)
	if err != nil {
		return err
	}
	if err := upgrade.Open(ctx, db, ring); err != nil {
		return err
	}
	types := BuiltInTypes(db)
	maps.Copy(types, o.Types)
	for name, t := range types {
		types[name] = keepFromOwnFiles(t, o.DataDir)
	}
	a.Snapshots, err = snapshot.Open(ctx, snapshot.Options{
		Store: db, Ring: ring, Types: types, RuleFile: o.PolicyFile, Rotates: o.Serves, Observer: a.Metrics, Log: o.Log,
	})
	if err != nil {
		return err
	}
	if o.RedisURL != "" {
		if a.redis, err = cluster.NewRedis(o.RedisURL, o.Log); err != nil {
			return err
		}
	}
	a.node = &access.Node{Name: cmp.Or(o.NodeName, "localnode"), DB: db, Snapshots: a.Snapshots, Metrics: a.Metrics, Log: o.Log}
	for _, name := range o.SuperuserRealms {
		a.node.SuperuserRealms = append(a.node.SuperuserRealms, realm.Normalize(name))
	}
	a.node.PublicURL = strings.TrimRight(o.PublicURL, "/")
	if transport, err := o.Mail.Transport(); err != nil {
		return err
	} else if transport != nil {
		a.node.Mail = mail.NewOutbox(transport, a.Metrics.Mailed, o.Log)
	}
	a.feed = cluster.NewFeed(db, follower{a}, a.redis, o.Log)

	if err := a.assembleLogins(o, ring); err != nil {
		return err
	}
	if a.clusterID, err = db.ClusterID(ctx); err != nil {
		return err
	}
	a.Metrics.Watch(a.state)
	_, err = a.feed.CatchUp(ctx)
	return err
}

func (a *App) assembleLogins(o Options, ring *secret.Ring) (err error) {
	if a.files, err = o.openFiles(); err != nil {
		return err
	}
	var shared login.SharedCounters
	if a.redis != nil {
		shared = a.redis
	}
	options := login.Options{Node: a.node, Feed: a.feed, Ring: ring, Trusted: a.files.trusted}
	if o.MFAURL != "" {
		if options.MFA, err = login.NewMFA(o.MFAURL); err != nil {
			return err
		}
	}
	options.Throttle = login.NewThrottle(o.Limits, shared)
	a.Logins = login.New(options)
	a.Recovery = users.NewRecovery(a.node, a.Logins)
	return nil
}

// Close closes the resolvers and the database, and leaves no goroutine behind.
func (a *App) Close() error {
	if a.Logins != nil {
		a.Logins.Close()
	}
	if a.node != nil && a.node.Mail != nil {
		a.node.Mail.Close()
	}
	if a.Snapshots != nil {
		a.Snapshots.Close()
	}
	var err error
	if a.redis != nil {
		err = a.redis.Close()
	}
	return errors.Join(err, a.Host.Store.Close())
}
