package sql

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

const (
	// lockMark stands in for the hash in a write that is only rehearsed.
	lockMark = "*"
	// sampleSize is more than one, since a row may change between two looks at it.
	sampleSize = 5
)

// Counterpart implements resolver.Sharer.
func (t *table) Counterpart(ctx context.Context, other resolver.Resolver, user resolver.User, changes resolver.Fields) (resolver.User, error) {
	writer, ok := other.(*table)
	if !ok || t.family != writer.family || t.family == sqlconn.SQLite && !backend.SameFile(t.database, writer.database) {
		return resolver.User{}, resolver.ErrNotFound
	}
	p := pair{reader: t, writer: writer}
	var err error
	if p.readerLayout, err = t.currentLayout(ctx); err != nil {
		return resolver.User{}, err
	}
	if p.writerLayout, err = writer.currentLayout(ctx); err != nil {
		return resolver.User{}, err
	}
	if !p.readerLayout.relation.mayOverlap(p.writerLayout.relation) {
		return resolver.User{}, resolver.ErrNotFound
	}
	if len(changes) == 0 && user.ID != "" {
		return p.present(ctx, user)
	}
	return p.future(ctx, user, changes)
}

func (t *table) currentLayout(ctx context.Context) (current *layout, err error) {
	err = t.read(ctx, func(_ context.Context, l *layout) error {
		current = l
		return nil
	})
	return current, err
}

// pair is two resolvers whose tables may be one. Users come from the writer, and are looked for in the reader.
type pair struct {
	reader, writer             *table
	readerLayout, writerLayout *layout
}

func (p pair) writersRow(ctx context.Context, user resolver.User) (found row, err error) {
	err = p.writer.read(ctx, func(ctx context.Context, l *layout) error {
		found, err = l.rowOf(ctx, p.writer.db, user)
		return err
	})
	return found, err
}

func (p pair) present(ctx context.Context, user resolver.User) (found resolver.User, err error) {
	wanted, err := p.writersRow(ctx, user)
	if err != nil {
		return found, err
	}
	err = p.reader.read(ctx, func(ctx context.Context, l *layout) error {
		found, err = l.findRow(ctx, p.reader.db, l.selectRows().whereVisible(), wanted)
		return err
	})
	return found, err
}

// future has the database answer where it can, since only it knows its collations, defaults, triggers and views.
func (p pair) future(ctx context.Context, user resolver.User, changes resolver.Fields) (resolver.User, error) {
	shared, err := p.sharesRows(ctx)
	if err != nil {
		return resolver.User{}, err
	}
	// A view may join other tables' rows to the writer's, so a sample that is not the writer's proves nothing.
	if !shared && !p.readerLayout.relation.isView {
		return resolver.User{}, resolver.ErrNotFound
	}
	changes = maps.Clone(changes)
	if _, setsPassword := changes[fieldPassword]; setsPassword {
		changes[fieldPassword] = resolver.Text(lockMark)
	}
	if p.writerLayout.relation.transactional {
		if found, err := p.rehearse(ctx, user, changes); !errors.Is(err, errOutOfSight) {
			return found, err
		}
	}
	if !shared {
		return resolver.User{}, resolver.ErrNotFound
	}
	return p.assumeWorst(ctx, user, changes)
}

// sharesRows looks for some of the reader's rows in the writer's table, past both Where settings. That tells
// tables of the same name on two servers apart. An empty table may be the same.
func (p pair) sharesRows(ctx context.Context) (bool, error) {
	var sample []row
	err := p.reader.read(ctx, func(ctx context.Context, l *layout) (err error) {
		sample, err = l.scanRows(ctx, p.reader.db, l.selectRows().add(" WHERE ", l.id().quoted, " IS NOT NULL LIMIT ", strconv.Itoa(sampleSize)))
		return err
	})
	if err != nil || len(sample) == 0 {
		return true, err
	}
	if p.writerLayout.relation.isView {
		return true, nil // It may hide the sample.
	}
	for _, wanted := range sample {
		err := p.writer.read(ctx, func(ctx context.Context, l *layout) error {
			_, err := l.findRow(ctx, p.writer.db, l.selectRows().add(" WHERE 1 = 1"), wanted)
			return err
		})
		if !errors.Is(err, resolver.ErrNotFound) {
			return true, err
		}
	}
	return false, nil
}

var errOutOfSight = errors.New("the writer's connection cannot read the reader's table")

// rehearse makes the write, runs the reader's query in the same transaction, and rolls back.
func (p pair) rehearse(ctx context.Context, user resolver.User, changes resolver.Fields) (found resolver.User, err error) {
	var lookErr error
	look := func(ctx context.Context, l *layout, tx sqlconn.Querier, written resolver.User) {
		var wanted row
		if wanted, lookErr = l.rowOf(ctx, tx, written); lookErr == nil {
			found, lookErr = p.readerLayout.findRow(ctx, tx, p.readerLayout.selectRows().whereVisible(), wanted)
		}
	}
	if user.ID == "" {
		_, err = p.writer.create(ctx, user.Name, changes, look)
	} else {
		_, err = p.writer.edit(ctx, user, changes, look)
	}
	if err != nil {
		return found, err
	}
	if resolver.IsOutage(lookErr) {
		return found, errOutOfSight
	}
	return found, lookErr
}

// assumeWorst answers without the database's help: a write to a column that the reader's Where reads
// brings the row in. What a view reads is not known, so there any write does.
func (p pair) assumeWorst(ctx context.Context, user resolver.User, changes resolver.Fields) (resolver.User, error) {
	written, err := p.writerLayout.assignments(changes)
	if err != nil {
		return resolver.User{}, err
	}
	after := row{values: map[string]any{}, layout: p.writerLayout}
	if user.ID == "" {
		written[p.writerLayout.name().quoted] = user.Name
		p.writerLayout.addWhereValues(written)
	} else if after, err = p.writersRow(ctx, user); err != nil {
		return resolver.User{}, err
	}
	isWritten := func(c column) bool {
		_, found := written[c.quoted]
		return found
	}
	reader := p.readerLayout
	switch {
	case reader.relation.isView:
	case user.ID == "":
		if slices.ContainsFunc(reader.whereColumn, func(c column) bool { return !isWritten(c) }) {
			return resolver.User{}, resolver.ErrNotFound
		}
	case !slices.ContainsFunc(reader.whereColumn, isWritten):
		if _, err := p.present(ctx, user); err != nil {
			return resolver.User{}, err
		}
	}
	for quoted, value := range written {
		after.values[strings.ToLower(quoted)] = value
	}
	found := after.userIn(reader)
	found.Name = cmp.Or(found.Name, after.user().Name)
	return found, nil
}
