package sql

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// maxBatch is how many rows one query reads. A list holds no connection between batches.
const maxBatch = 1000

func (t *table) Find(ctx context.Context, name string) (user resolver.User, err error) {
	err = t.read(ctx, func(ctx context.Context, l *layout) error {
		if !text.Storable(name) {
			return resolver.ErrNotFound
		}
		if l.name().takes(name) { // Or else no index helps.
			user, err = l.findExact(ctx, t.reader, name)
			if !errors.Is(err, resolver.ErrNotFound) {
				return err
			}
		}
		leave, err := t.scans.Enter(ctx)
		if err != nil {
			return err
		}
		defer leave()
		user, err = l.findIgnoringCase(ctx, t.reader, name)
		return err
	})
	return user, err
}

// findExact compares the bare column, so that its ordinary index serves.
func (l *layout) findExact(ctx context.Context, db sqlconn.Querier, name string) (resolver.User, error) {
	query, ok := l.exactQuery(name)
	if !ok {
		return resolver.User{}, resolver.ErrNotFound
	}
	users, err := l.scanUsers(ctx, db, query)
	if err != nil {
		return resolver.User{}, err
	}
	return backend.PickUser(name, slices.DeleteFunc(users, func(u resolver.User) bool { return u.Name != name || u.ID == "" }))
}

func (l *layout) exactQuery(name string) (*statement, bool) {
	value, ok := l.comparable(l.name(), name)
	return l.statement(l.selectUsers).whereVisible().add(" AND ").isOneOf(l.name(), value), ok
}

func (l *layout) findIgnoringCase(ctx context.Context, db sqlconn.Querier, name string) (resolver.User, error) {
	folded := text.Fold(name)
	query := l.statement(l.selectUsers).whereVisible().andLike(l.name(), text.LikeLiteral(folded))
	var users []resolver.User
	err := l.scan(ctx, db, query, func(row []any) {
		if text.Fold(l.decode(l.name(), row[1])) == folded && l.decode(l.id(), row[0]) != "" {
			users = append(users, l.user(row))
		}
	})
	if err != nil {
		return resolver.User{}, err
	}
	return backend.PickUser(name, users)
}

func (t *table) List(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		size := min(cmp.Or(query.Batch, maxBatch), maxBatch)
		for ; ; size = maxBatch {
			users, err := t.readBatch(ctx, query, size)
			if err != nil {
				yield(resolver.User{}, err)
				return
			}
			for _, user := range users {
				if user.ID != "" && user.Name != "" && query.Matches(user) && !yield(user, nil) {
					return
				}
			}
			if len(users) < size {
				return
			}
			last := users[len(users)-1].ID
			if last == query.After && size == maxBatch {
				yield(resolver.User{}, &resolver.UnavailableError{Reason: "the userid column does not tell the rows apart"})
				return
			}
			query.After = last
		}
	}
}

func (t *table) readBatch(ctx context.Context, query resolver.Query, size int) (users []resolver.User, err error) {
	err = t.read(ctx, func(ctx context.Context, l *layout) error {
		batch, possible := l.listQuery(query)
		if !possible {
			return nil
		}
		if query.After != "" {
			after, err := l.position(query.After)
			if err != nil {
				return err
			}
			batch.add(" AND ", l.id().quoted, " > ").bind(after)
		}
		users = make([]resolver.User, 0, min(cmp.Or(len(query.IDs), size), size))
		batch.add(" ORDER BY ", l.id().quoted, " LIMIT ", strconv.Itoa(size))
		return l.scan(ctx, t.reader, batch, func(row []any) { users = append(users, l.user(row)) })
	})
	return users, err
}

// position is key for an id that a list goes on behind. That one came from the table, so it has to fit.
func (l *layout) position(id string) (any, error) {
	key, ok := l.key(id)
	if !ok {
		return nil, &resolver.UnavailableError{Reason: "the list cannot go on, since an id does not have the type of the userid column"}
	}
	if _, isForeign := key.(foreignText); isForeign {
		return l.encodeText(id)
	}
	return key, nil
}

// listQuery is not ok if no row can match.
func (l *layout) listQuery(query resolver.Query) (*statement, bool) {
	s := l.statement(l.selectUsers).whereVisible()
	for _, field := range slices.Sorted(maps.Keys(query.Match)) {
		c, known := l.byField[field]
		if !known || field == fieldPassword || !text.Storable(query.Match[field]) {
			return nil, false
		}
		if c != l.id() || !l.hasBinaryKey() {
			s.andLike(c, likePattern(query.Match[field]))
		}
	}
	for _, alternatives := range query.AnyOf {
		s.andAnyLike(alternatives)
	}
	if len(query.IDs) > 0 {
		var keys []any
		for _, id := range query.IDs {
			if key, ok := l.key(id); ok {
				keys = append(keys, key)
			}
		}
		if len(keys) == 0 {
			return nil, false
		}
		s.add(" AND ").isOneOf(l.id(), keys...)
	}
	return s, true
}

// byID returns ErrExists if several rows have the id, as after a rename onto another's.
func (l *layout) byID(ctx context.Context, db sqlconn.Querier, id string) (resolver.User, error) {
	key, ok := l.key(id)
	if !ok {
		return resolver.User{}, resolver.ErrNotFound
	}
	users, err := l.scanUsers(ctx, db, l.statement(l.selectUsers).whereUser(key))
	switch {
	case err != nil:
		return resolver.User{}, err
	case len(users) == 0:
		return resolver.User{}, resolver.ErrNotFound
	case len(users) > 1:
		return resolver.User{}, resolver.ErrExists
	}
	return users[0], nil
}

func (l *layout) scanUsers(ctx context.Context, db sqlconn.Querier, query *statement) (users []resolver.User, err error) {
	err = l.scan(ctx, db, query, func(row []any) { users = append(users, l.user(row)) })
	return users, err
}

// scan calls each for every row.
func (l *layout) scan(ctx context.Context, db sqlconn.Querier, query *statement, each func(row []any)) error {
	return l.scanNamed(ctx, db, query, func(_ []string, row []any) { each(row) })
}

// scanNamed is scan with the names of the columns.
func (l *layout) scanNamed(ctx context.Context, db sqlconn.Querier, query *statement, each func(names []string, row []any)) error {
	rows, err := db.QueryContext(ctx, query.String(), query.args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return err
	}
	row, targets := make([]any, len(names)), make([]any, len(names))
	for i := range row {
		targets[i] = &row[i]
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		each(names, row)
	}
	return rows.Err()
}
