package sql

import (
	"context"
	"database/sql"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/internal/text"
)

// dialect is what differs between the databases.
type dialect interface {
	placeholder(position int, value any) string
	// asText casts a column of any type.
	asText(column) string
	// like writes a test that passes at least the rows whose column matches a LIKE pattern, which is
	// folded, when case is ignored. The databases disagree on case and accents, so Go has the last word.
	like(s *statement, c column, pattern string)
	// describeRelation asks the catalog about the layout's table, for the fields of a relation in their order.
	describeRelation(l *layout) *statement
	// readCatalog adds to the layout and its columns what the driver does not tell.
	readCatalog(ctx context.Context, db *sql.DB, l *layout, columns columnSet) error
	// asBytes casts a column to its text in UTF-8, as bytes, which any text can be compared with.
	asBytes(column) string
}

var dialects = map[sqlconn.Family]dialect{sqlconn.SQLite: sqliteDialect{}, sqlconn.Postgres: postgresDialect{}, sqlconn.MySQL: mysqlDialect{}}

// likeASCII is dialect.like where the database cannot know the letters beyond ASCII: it lets any pass.
func likeASCII(s *statement, expression, pattern string) {
	s.add(expression, " LIKE ").bind(text.LikeASCII(pattern)).add(" ESCAPE '!'")
}

// likePattern turns a search pattern into one for dialect.like.
func likePattern(pattern string) string { return text.Like(text.Fold(pattern)) }
