package sql

import (
	"database/sql/driver"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
)

// dialect is what differs between the databases.
type dialect interface {
	// connector checks the address without connecting.
	connector(address) (driver.Connector, error)
	quote(identifier string) string
	placeholder(position int) string
	// asText casts a column of any type.
	asText(column) string
	// like writes a test that passes at least the rows whose column matches a LIKE pattern, which is
	// folded, when case is ignored. The databases disagree on case and accents, so Go has the last word.
	like(s *statement, c column, pattern string)
}

type address struct {
	host, database, user, password string
	port                           int
	params                         url.Values
	readOnly                       bool
	timeout                        time.Duration
}

// dialectOf reads SQLAlchemy's driver names, such as mysql+pymysql.
func dialectOf(name string) dialect {
	family, _, _ := strings.Cut(strings.ToLower(name), "+")
	switch family {
	case "sqlite":
		return sqliteDialect{}
	case "postgres", "postgresql":
		return postgresDialect{}
	case "mysql", "mariadb":
		return mysqlDialect{}
	}
	return nil
}

func quoteWith(mark, identifier string) string {
	return mark + strings.ReplaceAll(identifier, mark, mark+mark) + mark
}

var beyondASCII = regexp.MustCompile(`[^\x00-\x7f]+`)

// likeASCII is dialect.like where the database cannot know the letters beyond ASCII: it lets any pass.
func likeASCII(s *statement, expression, pattern string) {
	s.add(expression, " LIKE ").bind(beyondASCII.ReplaceAllString(pattern, "%")).add(" ESCAPE '!'")
}

// likePattern turns a search pattern into one for dialect.like.
func likePattern(pattern string) string { return text.Like(text.Fold(pattern)) }
