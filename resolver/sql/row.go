package sql

import (
	"context"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

// shortestHash is that of DES crypt. A shorter value is a lock mark, which many rows may share.
const shortestHash = 13

// row is a whole row, with the columns that no field maps too.
type row struct {
	// values are by quoted column, in lower case.
	values map[string]any
	layout *layout
}

func (r row) value(c column) any { return r.values[strings.ToLower(c.quoted)] }

// userIn reads the row with another resolver's Map. What the row lacks is empty.
func (r row) userIn(l *layout) resolver.User {
	selected := make([]any, len(l.selected))
	for i, field := range l.selected {
		selected[i] = r.value(l.byField[field])
	}
	return l.user(selected)
}

func (r row) user() resolver.User { return r.userIn(r.layout) }

func (r row) hash() string {
	password := r.layout.byField[fieldPassword]
	return r.layout.decode(password, r.value(password))
}

// isSameAs compares two rows that have the same id or name. Equal hashes settle it. Without them, all the
// columns that both have must agree; a view may have renamed or dropped the others.
func (r row) isSameAs(other row) bool {
	if hash := r.hash(); len(hash) >= shortestHash && hash == other.hash() {
		return true
	}
	shared := 0
	for name, value := range r.values {
		otherValue, has := other.values[name]
		if !has {
			continue
		}
		if !strings.EqualFold(r.layout.plain(value), r.layout.plain(otherValue)) {
			return false
		}
		shared++
	}
	// One column, such as id, agrees by chance.
	return shared > 1 || strings.EqualFold(r.user().Name, other.user().Name)
}

// selectRows starts a query for whole rows that any connection to the database can run.
func (l *layout) selectRows() *statement {
	return l.statement("SELECT * FROM ", l.relation.quoted(l.family))
}

func (l *layout) scanRows(ctx context.Context, db sqlconn.Querier, query *statement) (rows []row, err error) {
	err = l.scanNamed(ctx, db, query, func(names []string, values []any) {
		r := row{values: make(map[string]any, len(names)), layout: l}
		for i, name := range names {
			r.values[strings.ToLower(l.family.Quote(name))] = values[i]
		}
		rows = append(rows, r)
	})
	return rows, err
}

// rowOf returns a user's row.
func (l *layout) rowOf(ctx context.Context, db sqlconn.Querier, user resolver.User) (row, error) {
	key, ok := l.key(user.ID)
	if !ok {
		return row{}, resolver.ErrNotFound
	}
	rows, err := l.scanRows(ctx, db, l.selectRows().whereUser(key))
	if err != nil {
		return row{}, err
	}
	if len(rows) == 0 {
		return row{}, resolver.ErrNotFound
	}
	return rows[0], nil
}

// findRow looks for another resolver's row among those that a query selects. It asks only for the id and
// the name, which have indexes: as the other resolver has them, and as this one would read them.
func (l *layout) findRow(ctx context.Context, db sqlconn.Querier, query *statement, wanted row) (resolver.User, error) {
	query.add(" AND (1 = 0")
	for _, user := range []resolver.User{wanted.user(), wanted.userIn(l)} {
		if key, ok := l.key(user.ID); ok && user.ID != "" {
			query.add(" OR ").isOneOf(l.id(), key)
		}
		if name, ok := l.comparable(l.name(), user.Name); ok && user.Name != "" {
			query.add(" OR ").isOneOf(l.name(), name)
		}
	}
	candidates, err := l.scanRows(ctx, db, query.add(")"))
	if err != nil {
		return resolver.User{}, err
	}
	if i := slices.IndexFunc(candidates, wanted.isSameAs); i >= 0 {
		return candidates[i].user(), nil
	}
	return resolver.User{}, resolver.ErrNotFound
}
