// Package app puts the service together: database, keys, configuration and use cases.
package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// The files in the data folder.
const (
	databaseFile = "realmkeep.db"
	secretFile   = "secret.key"
)

// Storage says where the service's own data is.
type Storage struct {
	DataDir string
	// Secrets replace the data folder's key file. The first encrypts and signs.
	Secrets []string
}

// Options are the settings of a node.
type Options struct {
	Storage
	SuperuserRealms []string
	NodeName        string
	PolicyFile      string
	MFAURL          string
	TrustedJWTFile  string
	Limits          auth.Limits
	// Types are resolver types besides the built-in ones.
	Types map[string]resolver.Type
	Log   *slog.Logger
}

// App is an open service.
type App struct {
	Account *account.Service
	Host    account.Host
	config  *config.Manager
}

// Open opens the database, creating it if create is set.
func (s Storage) Open(ctx context.Context, create bool) (*store.Store, error) {
	if s.DataDir == "" {
		return nil, errors.New("--data is required")
	}
	path := filepath.Join(s.DataDir, databaseFile)
	if create {
		if err := os.MkdirAll(s.DataDir, 0o700); err != nil {
			return nil, fmt.Errorf("--data: %w", err)
		}
	} else if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s; give --data the folder that the service uses", s.DataDir, databaseFile)
	}
	return store.OpenSQLite(ctx, path)
}

// ring makes a key file only for a database that has no secret yet.
func (s Storage) ring(ctx context.Context, db *store.Store) (*secret.Ring, error) {
	secrets := s.Secrets
	if len(secrets) == 0 {
		check, err := db.KeyCheck(ctx)
		if err != nil {
			return nil, err
		}
		if secrets, err = secret.ReadFile(filepath.Join(s.DataDir, secretFile), check == ""); errors.Is(err, fs.ErrNotExist) {
			return nil, config.ErrWrongSecret
		} else if err != nil {
			return nil, err
		}
	}
	return secret.NewRing(secrets)
}

// Check reports all mistakes in the options that can be found without opening anything.
func (o Options) Check() error {
	_, err := o.accountOptions()
	return err
}

func (o Options) accountOptions() (account.Options, error) {
	options := account.Options{NodeName: cmp.Or(o.NodeName, "localnode"), Log: o.Log}
	var mistakes []error
	check := func(flag string, err error) {
		if err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s: %w", flag, err))
		}
	}
	for _, name := range o.SuperuserRealms {
		options.SuperuserRealms = append(options.SuperuserRealms, realm.Normalize(name))
	}
	var err error
	if o.DataDir == "" {
		mistakes = append(mistakes, errors.New("--data is required"))
	}
	if len(o.Secrets) > 0 {
		_, err = secret.NewRing(o.Secrets)
		check("--secret", err)
	}
	if o.MFAURL != "" {
		options.MFA, err = auth.NewMFA(o.MFAURL)
		check("--mfa-url", err)
	}
	if o.TrustedJWTFile != "" {
		options.Trusted, err = auth.ReadTrusted(o.TrustedJWTFile)
		check("--trusted-jwt", err)
	}
	check("--policy-file", config.CheckRuleFile(o.PolicyFile))
	return options, errors.Join(mistakes...)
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
	a := &App{Host: account.Host{Store: options.Store}}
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
	a.config, err = config.Open(ctx, config.Options{Store: options.Store, Ring: options.Ring, Types: types, RuleFile: o.PolicyFile, Log: o.Log})
	if err != nil {
		return nil, err
	}
	options.Config, options.Throttle = a.config, auth.NewThrottle(o.Limits)
	a.Account, err = account.New(ctx, options)
	return a, err
}

// Close closes the resolvers and the database.
func (a *App) Close() error {
	if a.config != nil {
		a.config.Close()
	}
	return a.Host.Store.Close()
}
