package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"strings"

	"github.com/pressly/goose/v3"
)

// Migrations run in the order of their names. One that was released is never edited.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// dialect is what differs between the databases.
type dialect struct {
	name goose.Dialect
	// idColumn replaces {{id}}: a key that counts up and is never reused.
	idColumn string
	// wanted is a table with the column wanted_id, made of the JSON list of texts in the parameter %s.
	wanted string
	// now is the database's clock in microseconds, which all nodes share.
	now string
	// server names the running server, and progress says how far the commits have got, as a snapshot in
	// PostgreSQL's notation. Both are expressions.
	server, progress string
}

// A migration may end with a part for each database, in this order.
const (
	onlySQLite   = "-- Only SQLite"
	onlyPostgres = "-- Only PostgreSQL"
)

// script returns what this database runs of a migration.
func (d dialect) script(migration string) string {
	common, parts, _ := strings.Cut(strings.ReplaceAll(migration, "{{id}}", d.idColumn), onlySQLite)
	forSQLite, forPostgres, _ := strings.Cut(parts, onlyPostgres)
	switch {
	case parts == "":
		return common
	case d.name == goose.DialectPostgres:
		return common + onlyPostgres + forPostgres
	}
	return common + onlySQLite + forSQLite
}

// SchemaVersion is the number of this release's migrations.
func SchemaVersion() int {
	files, _ := migrationFiles.ReadDir("migrations") // It is embedded.
	return len(files)
}

func (d dialect) migrations() ([]*goose.Migration, error) {
	files, err := migrationFiles.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var migrations []*goose.Migration
	for i, file := range files {
		script, err := migrationFiles.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		up := func(ctx context.Context, tx *sql.Tx) error {
			statements := d.script(string(script))
			if d.name == goose.DialectPostgres {
				statements = limitIdleTime + ";\n" + statements
			}
			_, err := tx.ExecContext(ctx, statements)
			return err
		}
		migrations = append(migrations, goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunTx: up}, nil))
	}
	return migrations, nil
}

func (d dialect) migrate(ctx context.Context, db *sql.DB) error {
	migrations, err := d.migrations()
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(d.name, db, nil,
		goose.WithGoMigrations(migrations...), goose.WithDisableGlobalRegistry(true), goose.WithTableName("schema_versions"))
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrating the database: %w", err)
	}
	version, err := provider.GetDBVersion(ctx)
	if err == nil && version > int64(len(migrations)) {
		err = fmt.Errorf("the database has schema version %d, which is newer than this realmkeep's %d; run the newer release", version, len(migrations))
	}
	return err
}
