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

// asidePrefix is another for each rekey.
func asidePrefix() string { return setAside + strconv.FormatInt(time.Now().UnixMicro(), 10) + ") " }

// AsideID returns the id under which a user's data waits for a later rekey to find their name.
func AsideID(name string) string { return asidePrefix() + "name " + name }

// AsideNames returns the names of the users who wait so, by those ids.
func (q Queries) AsideNames(ctx context.Context, resolver string) (map[string]string, error) {
	ids, err := q.userIDsIn(ctx, resolver, keptTables, `LIKE`)
	names := map[string]string{}
	for _, id := range ids {
		_, rest, _ := strings.Cut(id, ") ")
		if name, hasName := strings.CutPrefix(rest, "name "); hasName {
			names[id] = name
		}
	}
	return names, err
}

// Rekey gives all that is kept about a resolver's users their new ids, which are by the old ones. What is
// kept about any other is set aside, since their id may now be somebody else's.
func (tx *Tx) Rekey(ctx context.Context, resolver string, newIDs map[string]string) error {
	// Everything is set aside first, since two users may trade their ids.
	prefix := asidePrefix() + "id "
	if err := tx.listMoves(ctx, prefix, newIDs); err != nil {
		return err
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
	// No token or link waits for whoever has the name by then.
	for _, table := range append([]string{"api_tokens"}, fleetingTables...) {
		if err := tx.exec(ctx, `DELETE FROM `+table+` WHERE resolver = $1 AND user_id LIKE '`+setAside+`%'`, resolver); err != nil {
			return err
		}
	}
	err := tx.exec(ctx, `INSERT INTO token_cutoffs SELECT $1 || new_id, MAX(made) FROM token_cutoffs JOIN moves ON subject = $1 || old_id GROUP BY new_id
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

func (tx *Tx) listMoves(ctx context.Context, prefix string, newIDs map[string]string) error {
	if err := tx.exec(ctx, `CREATE TEMPORARY TABLE moves (aside TEXT PRIMARY KEY, old_id TEXT NOT NULL, new_id TEXT NOT NULL)`); err != nil {
		return err
	}
	for batch := range slices.Chunk(slices.Collect(maps.Keys(newIDs)), rowsPerInsert) {
		var args arguments
		rows := make([]string, len(batch))
		for i, id := range batch {
			aside := prefix + id
			if strings.HasPrefix(id, setAside) {
				aside = id
			}
			rows[i] = args.list([]string{aside, id, newIDs[id]})
		}
		if err := tx.exec(ctx, `INSERT INTO moves VALUES `+strings.Join(rows, ", "), args...); err != nil {
			return err
		}
	}
	return nil
}
