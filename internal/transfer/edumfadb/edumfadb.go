// Package edumfadb reads custom attributes from the database of eduMFA or privacyIDEA. It never writes.
package edumfadb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const connectTimeout = 15 * time.Second

// Row is one custom attribute. Its Realm is "" if that is gone.
type Row struct {
	attributes.Owner
	attributes.Attribute
}

// DB is an open database.
type DB struct {
	// Total is how many rows it had when it was opened.
	Total int

	db    *sql.DB
	query string
}

// Open connects to an SQLAlchemy URL, such as eduMFA's SQLALCHEMY_DATABASE_URI, and makes sure that the
// attributes can be read.
func Open(ctx context.Context, address string) (*DB, error) {
	parsed, err := parseURL(address)
	if err != nil {
		return nil, err
	}
	connector, err := parsed.Connector()
	if err != nil {
		return nil, err
	}
	quote := parsed.Family.Quote
	d := &DB{db: sql.OpenDB(connector), query: `SELECT r.name, a.resolver, a.user_id, a.` + quote("Key") + `, a.` + quote("Value") +
		`, a.` + quote("Type") + ` FROM customuserattribute a LEFT JOIN realm r ON r.id = a.realm_id`}
	if err := d.check(ctx); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *DB) check(ctx context.Context) error {
	connecting, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := d.db.PingContext(connecting); err != nil {
		return fmt.Errorf("the database cannot be opened: %w", err)
	}
	if err := d.db.QueryRowContext(ctx, `SELECT COUNT(*) FROM (`+d.query+`) AS counted`).Scan(&d.Total); err != nil {
		return fmt.Errorf("the tables customuserattribute and realm cannot be read, so this may not be eduMFA's database: %w", err)
	}
	return nil
}

func parseURL(address string) (sqlconn.Address, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(address), "://")
	a := sqlconn.Address{Family: sqlconn.FamilyOf(scheme), ReadOnly: true, Timeout: connectTimeout}
	if path, isPath := strings.CutPrefix(rest, "/"); a.Family == sqlconn.SQLite && isPath && path != "" {
		a.Database = path
		if _, err := os.Stat(path); err != nil { // Parameters such as ?timeout=30 mean nothing to a reader.
			a.Database, _, _ = strings.Cut(path, "?")
		}
		return a, nil
	}
	// The library's message would quote the password.
	parsed, err := url.Parse("db://" + rest)
	if err != nil || a.Family == "" || a.Family == sqlconn.SQLite || len(parsed.Path) < 2 || parsed.Fragment != "" || strings.Contains(parsed.Path, "@") {
		return a, errors.New("it must be a URL such as sqlite:////path/to/file, postgresql://user:password@host/database or " +
			"mysql://user:password@host/database, with special characters percent-encoded")
	}
	a.Host, a.Database, a.User, a.Params = parsed.Hostname(), parsed.Path[1:], parsed.User.Username(), parsed.Query()
	a.Port, _ = strconv.Atoi(parsed.Port()) // None is 0.
	if a.Password, _ = parsed.User.Password(); a.Params.Has("password") {
		a.Password = a.Params.Get("password")
		a.Params.Del("password")
	}
	return a, nil
}

// Rows streams the attributes. Those of one user come together, the oldest first.
func (d *DB) Rows(ctx context.Context) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := d.each(ctx, func(row Row) bool { return yield(row, nil) }); err != nil {
			yield(Row{}, fmt.Errorf("reading eduMFA's database: %w", err))
		}
	}
}

func (d *DB) each(ctx context.Context, visit func(Row) bool) error {
	tx, err := d.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return err
	}
	defer tx.Rollback()
	rows, err := tx.QueryContext(ctx, d.query+` ORDER BY a.realm_id, a.resolver, a.user_id, a.id`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var realmName, resolverName, userID, key, value, kind sql.NullString
		if err := rows.Scan(&realmName, &resolverName, &userID, &key, &value, &kind); err != nil {
			return err
		}
		owner := attributes.Owner{Realm: realm.Normalize(realmName.String), Resolver: resolverName.String, UserID: userID.String}
		if !visit(Row{owner, attributes.Attribute{Key: key.String, Value: resolver.Text(value.String), Type: kind.String}}) {
			return nil
		}
	}
	return rows.Err()
}

// Close closes the database.
func (d *DB) Close() error { return d.db.Close() }
