package sql

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/realmkeep/realmkeep/internal/sqlconn"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// Probe counts all users, and reads a batch of them, since a count converts no value.
func (t *table) Probe(ctx context.Context) (report resolver.Report, err error) {
	users, err := t.readBatch(ctx, resolver.Query{}, maxBatch)
	if err != nil {
		return report, err
	}
	err = t.read(ctx, func(ctx context.Context, l *layout) error {
		count := l.statement("SELECT COUNT(*) FROM ", l.table).whereVisible()
		if err := t.db.QueryRowContext(ctx, count.String(), count.args...).Scan(&report.Users); err != nil {
			return err
		}
		hashes, err := l.sampleHashes(ctx, t.db)
		report.Warnings = slices.Concat(backend.SampleWarnings(t.schema, users), l.warnings(), hashes.Warnings())
		return err
	})
	return report, err
}

func (l *layout) sampleHashes(ctx context.Context, db sqlconn.Querier) (census backend.HashCensus, err error) {
	password, mapped := l.byField[fieldPassword]
	if !mapped {
		return census, nil
	}
	query := l.statement("SELECT ", l.name().quoted, ", ", password.quoted, " FROM ", l.table).whereVisible()
	err = l.scan(ctx, db, query.add(" LIMIT ", strconv.Itoa(maxBatch)), func(row []any) {
		census.Add(fmt.Sprintf("%.100q", l.decode(l.name(), row[0])), l.decode(password, row[1]))
	})
	return census, err
}

func (l *layout) warnings() (warnings []string) {
	for i, t := range l.where {
		c := l.whereColumn[i]
		if _, isWord := text.Bool(t.value); isWord && !t.quoted && !decimalSyntax.MatchString(t.value) && c.kind == textColumn && c.choices == "" {
			warnings = append(warnings, fmt.Sprintf("%s is a text column, so Where compares it with the word %s and not with 1 or 0", t.column, t.value))
		}
	}
	if l.schema.Editable && !l.relation.transactional && !l.relation.isView {
		warnings = append(warnings, "the table's engine has no transactions, so a refused write is taken back by a second one")
	}
	return warnings
}
