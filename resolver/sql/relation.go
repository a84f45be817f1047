package sql

import (
	"context"
	"database/sql"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// relation is a table or a view as the database's catalog has it.
type relation struct {
	database, schema, name string
	isView                 bool
	// transactional says that a rollback is known to undo a write.
	transactional bool
}

func (l *layout) readRelation(ctx context.Context, db *sql.DB) (r relation, err error) {
	query := l.dialect.describeRelation(l)
	err = db.QueryRowContext(ctx, query.String(), query.args...).Scan(&r.database, &r.schema, &r.name, &r.isView, &r.transactional)
	return r, err
}

// splitTableName takes "schema.table" apart. The schema may be missing.
func (s *settings) splitTableName() (schema, name string) {
	if schema, name, qualified := strings.Cut(s.tableName, "."); qualified {
		return schema, name
	}
	return "", s.tableName
}

// quoted names the relation to any connection to its database, whatever that one's default schema.
func (r relation) quoted(family sqlconn.Family) string {
	return family.Quote(r.schema) + "." + family.Quote(r.name)
}

// mayOverlap reports whether two relations can hold the same rows, if they are on the same server.
func (r relation) mayOverlap(other relation) bool {
	if r.database != other.database {
		return false
	}
	return r.isView || other.isView || r.schema == other.schema && r.name == other.name
}
