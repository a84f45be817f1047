package sql

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
)

var errOutsideWhere = resolver.Refuse("with these values the user would fall outside the resolver's Where")

// assignments are values by quoted column.
type assignments map[string]any

func (l *layout) assignments(fields resolver.Fields) (assignments, error) {
	values, texts := assignments{}, map[string]string{}
	for field, value := range fields {
		c, known := l.byField[field]
		if !known {
			return nil, resolver.Refuse("the resolver's Map has no column for %q", field)
		}
		if earlier, set := texts[c.quoted]; set && earlier != value.String() {
			return nil, resolver.Refuse("%q shares its column with another field that is given another value", field)
		}
		texts[c.quoted] = value.String()
		var err error
		if values[c.quoted], err = l.encode(c, value.String()); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (t *table) Create(ctx context.Context, name string, fields resolver.Fields, password string) (resolver.User, error) {
	row := resolver.Fields{resolver.FieldName: resolver.Text(name)}
	for field, value := range fields {
		if value.String() != "" {
			row[field] = value
		}
	}
	if password != "" {
		hash, err := t.hash(ctx, "", password)
		if err != nil {
			return resolver.User{}, err
		}
		row[fieldPassword] = resolver.Text(hash)
	}
	user, err := t.insert(ctx, row, false)
	// A text or UUID key that has no default is ours to make.
	if _, refused := errors.AsType[*resolver.RefusedError](err); refused {
		if l := t.layout.Load(); l != nil && l.id().kind != integerColumn && l.id() != l.name() {
			return t.insert(ctx, row, true)
		}
	}
	return user, err
}

func (t *table) insert(ctx context.Context, row resolver.Fields, withKey bool) (user resolver.User, err error) {
	err = t.write(ctx, func(ctx context.Context, l *layout, tx sqlconn.Querier) error {
		values, err := l.assignments(row)
		if err != nil {
			return err
		}
		for i, t := range l.where {
			if _, given := values[l.whereColumn[i].quoted]; !given && t.operator == "=" {
				values[l.whereColumn[i].quoted] = l.termValue(t)
			}
		}
		if key := uuid.New(); withKey && l.hasBinaryKey() {
			values[l.id().quoted] = key[:]
		} else if withKey {
			values[l.id().quoted] = key.String()
		}
		columns := slices.Sorted(maps.Keys(values))
		var args []any
		for _, column := range columns {
			args = append(args, values[column])
		}
		insert := l.statement("INSERT INTO ", l.table, " (", strings.Join(columns, ", "), ") VALUES ").bindList(args)
		if _, err := tx.ExecContext(ctx, insert.String(), insert.args...); err != nil {
			return err
		}
		if user, err = l.findExact(ctx, tx, row[resolver.FieldName].String()); errors.Is(err, resolver.ErrNotFound) {
			return resolver.Refuse("the new row gets no id, or would fall outside the resolver's Where")
		} else if errors.Is(err, resolver.ErrAmbiguous) {
			return resolver.ErrExists
		}
		return err
	})
	return user, err
}

func (t *table) Update(ctx context.Context, user resolver.User, fields resolver.Fields) (resolver.User, error) {
	updated, err := t.update(ctx, user, fields, nil)
	// A cleared column becomes NULL, which suits numbers and unique columns. A NOT NULL one gets "".
	if errors.Is(err, errNotNull) {
		return t.update(ctx, user, fields, "")
	}
	return updated, err
}

func (t *table) update(ctx context.Context, user resolver.User, fields resolver.Fields, cleared any) (updated resolver.User, err error) {
	err = t.write(ctx, func(ctx context.Context, l *layout, tx sqlconn.Querier) error {
		values, err := l.assignments(fields)
		if err != nil {
			return err
		}
		for field, value := range fields {
			if value.String() == "" {
				values[l.byField[field].quoted] = cleared
			}
		}
		update, separator := l.statement("UPDATE ", l.table), " SET "
		for _, column := range slices.Sorted(maps.Keys(values)) {
			update.add(separator, column, " = ").bind(values[column])
			separator = ", "
		}
		key, err := l.changeRow(ctx, tx, update, user)
		if err != nil {
			return err
		}
		if renamed, keyChanged := values[l.id().quoted]; keyChanged {
			key = renamed
		}
		if updated, err = l.byKey(ctx, tx, key); errors.Is(err, resolver.ErrNotFound) {
			return errOutsideWhere
		}
		return err
	})
	return updated, err
}

func (t *table) Delete(ctx context.Context, user resolver.User) error {
	return t.write(ctx, func(ctx context.Context, l *layout, tx sqlconn.Querier) error {
		_, err := l.changeRow(ctx, tx, l.statement("DELETE FROM ", l.table), user)
		return err
	})
}

// changeRow completes an UPDATE or DELETE and runs it, if it is for exactly one row. Rows are counted
// beforehand because a view with triggers reports none as affected.
func (l *layout) changeRow(ctx context.Context, tx sqlconn.Querier, change *statement, user resolver.User) (key any, err error) {
	key, ok := l.key(user.ID)
	if !ok {
		return nil, resolver.ErrNotFound
	}
	switch users, err := l.scanUsers(ctx, tx, l.statement(l.selectUsers).whereUser(key)); {
	case err != nil:
		return nil, err
	case len(users) == 0:
		return nil, resolver.ErrNotFound
	case len(users) > 1:
		return nil, resolver.Refuse("several rows have this user's id; map userid to a unique column")
	}
	change.whereUser(key)
	_, err = tx.ExecContext(ctx, change.String(), change.args...)
	return key, err
}
