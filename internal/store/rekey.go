package store

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// setAside starts an id that no user has. What hangs on it is kept, and shown to nobody.
const setAside = "(set aside "

// Rekey gives all that is kept about a resolver's users their new ids, which are by the old ones. What is
// kept about any other is set aside, since their id may now be somebody else's.
func (tx *Tx) Rekey(ctx context.Context, resolver string, newIDs map[string]string) error {
	// Everything is set aside first, since two users may trade their ids.
	prefix := setAside + strconv.FormatInt(time.Now().UnixMicro(), 10) + ") "
	if err := tx.exec(ctx, `CREATE TEMPORARY TABLE moves (aside TEXT PRIMARY KEY, old_id TEXT NOT NULL, new_id TEXT NOT NULL)`); err != nil {
		return err
	}
	for batch := range slices.Chunk(slices.Collect(maps.Keys(newIDs)), rowsPerInsert) {
		var args arguments
		rows := make([]string, len(batch))
		for i, id := range batch {
			rows[i] = args.list([]string{prefix + id, id, newIDs[id]})
		}
		if err := tx.exec(ctx, `INSERT INTO moves VALUES `+strings.Join(rows, ", "), args...); err != nil {
			return err
		}
	}
	for _, table := range append([]string{"audit"}, userTables...) {
		err := tx.exec(ctx, `UPDATE `+table+` SET user_id = $2 || user_id WHERE resolver = $1 AND user_id <> '' AND user_id NOT LIKE '`+setAside+`%'`,
			resolver, prefix)
		if err != nil {
			return err
		}
		if err := tx.exec(ctx, `UPDATE `+table+` SET user_id = new_id FROM moves WHERE resolver = $1 AND user_id = aside`, resolver); err != nil {
			return err
		}
	}
	err := tx.exec(ctx, `INSERT INTO token_cutoffs SELECT $1 || new_id, made FROM token_cutoffs JOIN moves ON subject = $1 || old_id WHERE 1 = 1
		ON CONFLICT (subject) DO UPDATE SET made = excluded.made WHERE excluded.made > token_cutoffs.made`, Identity{Resolver: resolver}.String())
	if err != nil {
		return err
	}
	if err := tx.exec(ctx, `DROP TABLE moves`); err != nil {
		return err
	}
	_, err = tx.Announce(ctx, Change{Kind: IDsChanged, Subject: resolver, Expires: time.Now().Add(time.Hour)})
	return err
}
