package app

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
)

// The files in the data folder.
const (
	databaseFile = "realmkeep.db"
	secretFile   = "secret.key"
)

var (
	errNoStorage = errors.New("--data or --database-url is required")
	errNoSecret  = errors.New("--database-url needs --secret, with the cluster's value; for a new cluster, make one with: openssl rand -hex 32")
)

// Storage says where the service's own data is.
type Storage struct {
	DataDir string
	// DatabaseURL names a PostgreSQL database. DataDir is then not used.
	DatabaseURL string
	// Secrets replace the data folder's key file. The first encrypts and signs.
	Secrets []string
	// AuditLog is a file that gets each audit row too, or - for the process's output.
	AuditLog string
}

func (s Storage) check() error {
	var mistakes []error
	if s.DatabaseURL != "" {
		mistakes = append(mistakes, ofFlag("--database-url", store.CheckPostgresURL(s.DatabaseURL)))
	}
	switch {
	case s.DataDir == "" && s.DatabaseURL == "":
		mistakes = append(mistakes, errNoStorage)
	case s.DatabaseURL != "" && len(s.Secrets) == 0:
		mistakes = append(mistakes, errNoSecret)
	}
	if len(s.Secrets) > 0 {
		_, err := secret.NewRing(s.Secrets)
		mistakes = append(mistakes, ofFlag("--secret", err))
	}
	return errors.Join(mistakes...)
}

func ofFlag(flag string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", flag, err)
}

// Open opens the database. One that holds nothing yet is set up only if create is set.
func (s Storage) Open(ctx context.Context, create bool) (*store.Store, error) {
	db, err := s.openDatabase(ctx, create)
	if err != nil || s.AuditLog == "" {
		return db, err
	}
	if s.AuditLog != "-" {
		if err := audit.AppendLines(s.AuditLog, nil); err != nil {
			return nil, errors.Join(ofFlag("--audit-log", err), db.Close())
		}
	}
	// A command's standard output is its result.
	db.CopyAuditTo(s.auditCopier(os.Stderr, func(_ []audit.Entry, err error) { fmt.Fprintln(os.Stderr, "Warning: --audit-log:", err) }))
	return db, nil
}

func (s Storage) auditCopier(output io.Writer, failed func([]audit.Entry, error)) func([]audit.Entry) {
	write := func(rows []audit.Entry) error { return audit.AppendLines(s.AuditLog, rows) }
	if s.AuditLog == "-" {
		write = func(rows []audit.Entry) error { return audit.WriteLines(output, rows) }
	}
	return func(rows []audit.Entry) {
		if err := write(rows); err != nil {
			failed(rows, err)
		}
	}
}

func (s Storage) openDatabase(ctx context.Context, create bool) (*store.Store, error) {
	if s.DataDir == "" && s.DatabaseURL == "" {
		return nil, errNoStorage
	}
	switch inUse, err := s.isInUse(ctx); {
	case err != nil:
		return nil, err
	case inUse || create:
	case s.DatabaseURL != "":
		return nil, errors.New("--database-url: that database has no data of realmkeep; name the one that the service uses")
	default:
		return nil, fmt.Errorf("%s has no %s; give --data the folder that the service uses", s.DataDir, databaseFile)
	}
	if s.DatabaseURL != "" {
		db, err := store.OpenPostgres(ctx, s.DatabaseURL)
		return db, ofFlag("--database-url", err)
	}
	if err := os.MkdirAll(s.DataDir, 0o700); err != nil {
		return nil, ofFlag("--data", err)
	}
	db, err := store.OpenSQLite(ctx, filepath.Join(s.DataDir, databaseFile))
	return db, withOwnerAdvice(err)
}

// withOwnerAdvice names the usual cause of a file in the data folder that cannot be opened.
func withOwnerAdvice(err error) error {
	if errors.Is(err, fs.ErrPermission) || store.CannotOpen(err) {
		return fmt.Errorf("%w; if a command that ran as root made the data folder or its files, give them to this user with chown -R", err)
	}
	return err
}

// OrScratch returns the storage if it has been set up, and else an empty one that cleanUp removes, so
// that a dry run creates nothing.
func (s Storage) OrScratch(ctx context.Context) (_ Storage, cleanUp func(), err error) {
	if err := s.check(); err != nil {
		return s, nil, err
	}
	if inUse, err := s.isInUse(ctx); inUse || err != nil {
		return s, func() {}, err
	}
	folder, err := os.MkdirTemp("", "realmkeep-dry-run-")
	return Storage{DataDir: folder}, func() { os.RemoveAll(folder) }, err
}

func (s Storage) isInUse(ctx context.Context) (bool, error) {
	if s.DatabaseURL != "" {
		inUse, err := store.IsPostgresInUse(ctx, s.DatabaseURL)
		return inUse, ofFlag("--database-url", err)
	}
	_, err := os.Stat(filepath.Join(s.DataDir, databaseFile))
	return !errors.Is(err, fs.ErrNotExist), nil
}

// ring makes a key file only for a database that has no secret yet.
func (s Storage) ring(ctx context.Context, db *store.Store) (*secret.Ring, error) {
	if len(s.Secrets) > 0 {
		return secret.NewRing(s.Secrets)
	}
	check, err := db.KeyCheck(ctx)
	if err != nil {
		return nil, err
	}
	secrets, err := s.readKeyFile(check == "", check)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, snapshot.ErrWrongSecret
	}
	if err != nil {
		return nil, withOwnerAdvice(err)
	}
	return secret.NewRing(secrets)
}

// readKeyFile takes the file's bytes as they are where only those open the key check.
func (s Storage) readKeyFile(create bool, keyCheck string) ([]string, error) {
	secrets, verbatim, err := secret.ReadFile(filepath.Join(s.DataDir, secretFile), create)
	opens := func(secrets []string) bool {
		ring, err := secret.NewRing(secrets)
		return err == nil && snapshot.Opens(ring, keyCheck)
	}
	if err == nil && !slices.Equal(secrets, verbatim) && !opens(secrets) && opens(verbatim) {
		return verbatim, nil
	}
	return secrets, err
}

// Restore replaces the service's data with a backup's, and returns the number of rows. Unless forced, it
// refuses a database that has been set up.
func (s Storage) Restore(ctx context.Context, backup *store.BackupReader, force bool) (rows int, err error) {
	secrets := s.Secrets
	if s.DatabaseURL == "" {
		inFile, verbatim, err := secret.ReadFile(filepath.Join(s.DataDir, secretFile), false)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return 0, err
		}
		secrets = slices.Concat(secrets, inFile, verbatim) // As for serve, --secret wins.
	}
	ring, err := secret.NewRing(secrets)
	if err != nil || !snapshot.Opens(ring, backup.KeyCheck()) {
		return 0, errors.New("the backup needs the secret of the service that it was made of, and none here is that one; " +
			"give it as --secret, or copy that service's secret.key into --data")
	}
	db, err := s.Open(ctx, true)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return host.Host{Store: db}.Restore(ctx, backup, ring, force)
}

// HasStaleKeyFile reports whether the data folder has a key file that does not open its database.
func (s Storage) HasStaleKeyFile(ctx context.Context, db *store.Store) bool {
	check, err := db.KeyCheck(ctx)
	if err != nil || s.DatabaseURL != "" {
		return false
	}
	secrets, err := s.readKeyFile(false, check)
	if err != nil {
		return false
	}
	ring, err := secret.NewRing(secrets)
	return err != nil || !snapshot.Opens(ring, check)
}
