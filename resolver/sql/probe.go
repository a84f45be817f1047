package sql

import (
	"context"
	"fmt"
	"slices"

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
		report.Warnings = slices.Concat(backend.SampleWarnings(t.schema, users), l.warnings())
		return nil
	})
	return report, err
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
