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

var (
	errOutsideWhere = resolver.Refuse("with these values the user would fall outside the resolver's Where")
	errSharedID     = resolver.Refuse("several rows have this user's id; map userid to a unique column")
)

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
	given := resolver.Fields{}
	maps.Copy(given, fields)
	if password != "" {
		hash, err := t.hash(ctx, "", password)
		if err != nil {
			return resolver.User{}, err
		}
		given[fieldPassword] = resolver.Text(hash)
	}
	return t.create(ctx, name, given, nil)
}

func (t *table) create(ctx context.Context, name string, fields resolver.Fields, look rehearsal) (resolver.User, error) {
	given := resolver.Fields{resolver.FieldName: resolver.Text(name)}
	for field, value := range fields {
		if value.String() != "" {
			given[field] = value
		}
	}
	user, err := t.write(ctx, look, insert(given, false))
	// A text or UUID key that has no default is ours to make.
	if _, refused := errors.AsType[*resolver.RefusedError](err); refused {
		if l := t.layout.Load(); l != nil && l.id().kind != integerColumn && l.id() != l.name() {
			return t.write(ctx, look, insert(given, true))
		}
	}
	return user, err
}

func insert(fields resolver.Fields, withKey bool) rowWrite {
	return func(ctx context.Context, l *layout, tx sqlconn.Querier) (resolver.User, error) {
		values, err := l.assignments(fields)
		if err != nil {
			return resolver.User{}, err
		}
		l.addWhereValues(values)
		if withKey {
			values[l.id().quoted] = l.newKey()
		}
		columns := slices.Sorted(maps.Keys(values))
		var args []any
		for _, column := range columns {
			args = append(args, values[column])
		}
		name := fields[resolver.FieldName].String()
		// Or else the row that has the name would be read back as the new one.
		if _, err := l.findExact(ctx, tx, name); err == nil {
			return resolver.User{}, resolver.ErrExists
		} else if !errors.Is(err, resolver.ErrNotFound) {
			return resolver.User{}, err
		}
		before, err := l.noteRows(ctx, tx, l.name(), name)
		if err != nil {
			return resolver.User{}, err
		}
		insert := l.statement("INSERT INTO ", l.table, " (", strings.Join(columns, ", "), ") VALUES ").bindList(args)
		if _, err := tx.ExecContext(ctx, insert.String(), insert.args...); err != nil {
			return resolver.User{}, err
		}
		user, err := l.findExact(ctx, tx, name)
		switch {
		case errors.Is(err, resolver.ErrNotFound):
			err = resolver.Refuse("the new row gets no id, or would fall outside the resolver's Where")
		case errors.Is(err, resolver.ErrAmbiguous):
			err = resolver.ErrExists
		}
		return user, before.restoreIf(ctx, err, nil)
	}
}

// addWhereValues gives a new row the values that Where asks for, in the columns that have none yet.
func (l *layout) addWhereValues(values assignments) {
	for i, t := range l.where {
		if _, given := values[l.whereColumn[i].quoted]; !given && t.operator == "=" {
			value := l.whereValue[i]
			if conversion, isConverted := value.(converted); isConverted {
				value = conversion.stored
			}
			values[l.whereColumn[i].quoted] = value
		}
	}
}

func (l *layout) newKey() any {
	key := uuid.New()
	if l.hasBinaryKey() {
		return key[:]
	}
	return key.String()
}

func (t *table) Update(ctx context.Context, user resolver.User, fields resolver.Fields) (resolver.User, error) {
	return t.edit(ctx, user, fields, nil)
}

func (t *table) edit(ctx context.Context, user resolver.User, fields resolver.Fields, look rehearsal) (resolver.User, error) {
	updated, err := t.write(ctx, look, update(user, fields, nil))
	// A cleared column becomes NULL, which suits numbers and unique columns. A NOT NULL one gets "".
	if errors.Is(err, errNotNull) {
		return t.write(ctx, look, update(user, fields, ""))
	}
	return updated, err
}

// update writes cleared to the column of each field that is empty.
func update(user resolver.User, fields resolver.Fields, cleared any) rowWrite {
	return func(ctx context.Context, l *layout, tx sqlconn.Querier) (resolver.User, error) {
		values, err := l.assignments(fields)
		if err != nil {
			return resolver.User{}, err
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
		idAfter := user.ID
		for field, value := range fields {
			if l.byField[field] == l.id() {
				idAfter = value.String()
			}
		}
		before, err := l.noteRows(ctx, tx, l.id(), user.ID, idAfter)
		if err != nil {
			return resolver.User{}, err
		}
		if err := l.changeRow(ctx, tx, update, user); err != nil {
			return resolver.User{}, err
		}
		updated, err := l.byID(ctx, tx, idAfter)
		if errors.Is(err, resolver.ErrNotFound) {
			err = errOutsideWhere
		}
		return updated, before.restoreIf(ctx, err, values)
	}
}

func (t *table) Delete(ctx context.Context, user resolver.User) error {
	_, err := t.write(ctx, nil, func(ctx context.Context, l *layout, tx sqlconn.Querier) (resolver.User, error) {
		return user, l.changeRow(ctx, tx, l.statement("DELETE FROM ", l.table), user)
	})
	return err
}

// changeRow completes an UPDATE or DELETE and runs it, if it is for exactly one row. Rows are counted
// beforehand because a view with triggers reports none as affected.
func (l *layout) changeRow(ctx context.Context, tx sqlconn.Querier, change *statement, user resolver.User) error {
	key, ok := l.key(user.ID)
	if !ok {
		return resolver.ErrNotFound
	}
	switch users, err := l.scanUsers(ctx, tx, l.statement(l.selectUsers).whereUser(key)); {
	case err != nil:
		return err
	case len(users) == 0:
		return resolver.ErrNotFound
	case len(users) > 1:
		return errSharedID
	}
	change.whereUser(key)
	_, err := tx.ExecContext(ctx, change.String(), change.args...)
	return err
}
