package store

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Local users, groups and administrators are found by the column folded, which is text.Fold of their name.
// Format 1 had text.Lower there, and so may have one name both composed and decomposed. The second of such
// a pair keeps that older form, and is found by its own spelling alone.

// byName ends a query for the one row that has a name.
func byName(args *arguments, name string) string {
	folded, lower := args.add(text.Fold(name)), args.add(text.Lower(name))
	return `folded IN (` + folded + `, ` + lower + `) ORDER BY folded = ` + lower + ` DESC LIMIT 1`
}

// Refold brings the names that format 1 stored into today's folded form, where that is free.
func (tx *Tx) Refold(ctx context.Context) error {
	type row struct{ scope, folded string }
	for table, scope := range map[string]string{"local_users": "resolver", "user_groups": "realm", "admins": "''"} {
		var stale []row
		err := tx.eachUntil(ctx, `SELECT `+scope+`, folded FROM `+table+` ORDER BY folded`, nil, func(scan scanner) error {
			var r row
			err := scan(&r.scope, &r.folded)
			if text.Fold(r.folded) != r.folded {
				stale = append(stale, r)
			}
			return err
		})
		if err != nil {
			return err
		}
		for _, r := range stale {
			err := tx.exec(ctx, `UPDATE `+table+` SET folded = $3 WHERE `+scope+` = $1 AND folded = $2
				AND NOT EXISTS (SELECT 1 FROM `+table+` WHERE `+scope+` = $1 AND folded = $3)`, r.scope, r.folded, text.Fold(r.folded))
			if err != nil {
				return err
			}
		}
	}
	return nil
}
