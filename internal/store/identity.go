package store

import (
	"context"
	"slices"
	"strings"
)

// Identity is who somebody is. A local administrator has no resolver, and their name as the id.
type Identity struct {
	Resolver, UserID string
}

// String is the identity as the subject of a Change. A resolver's name has no slash.
func (i Identity) String() string { return i.Resolver + "/" + i.UserID }

// LockName is the name of the lease that a change of the user holds.
func (i Identity) LockName() string { return "user " + i.String() }

// These tables have rows about a user, by resolver and user_id.
var (
	// keptTables hold what somebody has set, and would miss.
	keptTables     = []string{"attributes", "api_tokens", "people", "group_members", "roles", "ssh_keys", "synchronizations", "account_marks"}
	fleetingTables = []string{"account_events", "reset_codes", "recovery_mails"}
	// userTables go when their user does.
	userTables = slices.Concat(keptTables, fleetingTables)
)

// ForgetUser deletes all that is kept about a user. Their audit rows stay, but are nobody's own any more.
func (tx *Tx) ForgetUser(ctx context.Context, who Identity) error {
	for _, table := range userTables {
		if err := tx.exec(ctx, `DELETE FROM `+table+` WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID); err != nil {
			return err
		}
	}
	return tx.exec(ctx, `UPDATE audit SET user_id = '' WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID)
}

// MoveUser hands all that is kept about a user to their new id, after a rename that changed it.
func (tx *Tx) MoveUser(ctx context.Context, who Identity, newID string) error {
	if err := tx.ForgetUser(ctx, Identity{who.Resolver, newID}); err != nil {
		return err
	}
	return tx.MergeUser(ctx, who, newID)
}

// MergeUser is MoveUser where the new id is the same user's and may have custom attributes already. Of two
// with one key, the old id's stays.
func (tx *Tx) MergeUser(ctx context.Context, who Identity, newID string) error {
	err := tx.exec(ctx, `DELETE FROM attributes WHERE resolver = $1 AND user_id = $3 AND (realm, name) IN
		(SELECT realm, name FROM attributes WHERE resolver = $1 AND user_id = $2)`, who.Resolver, who.UserID, newID)
	if err != nil {
		return err
	}
	for _, table := range append([]string{"audit"}, userTables...) {
		if err := tx.exec(ctx, `UPDATE `+table+` SET user_id = $3 WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID, newID); err != nil {
			return err
		}
	}
	// The new id keeps a cutoff that it has, and else takes the old one's.
	return tx.exec(ctx, `INSERT INTO token_cutoffs SELECT $2, made FROM token_cutoffs WHERE subject = $1 ON CONFLICT DO NOTHING`,
		who.String(), Identity{who.Resolver, newID}.String())
}

// KnownUserIDs returns the ids of a resolver's users of whom anything is kept, or who have audit rows.
func (q Queries) KnownUserIDs(ctx context.Context, resolver string) ([]string, error) {
	return q.userIDsIn(ctx, resolver, append([]string{"audit"}, userTables...), `NOT LIKE`)
}

// KeptUserIDs is KnownUserIDs without those who have only a history.
func (q Queries) KeptUserIDs(ctx context.Context, resolver string) ([]string, error) {
	return q.userIDsIn(ctx, resolver, keptTables, `NOT LIKE`)
}

// userIDsIn takes LIKE for the ids that are set aside, and NOT LIKE for the others.
func (q Queries) userIDsIn(ctx context.Context, resolver string, tables []string, like string) ([]string, error) {
	selects := make([]string, len(tables))
	for i, table := range tables {
		selects[i] = `SELECT user_id FROM ` + table + ` WHERE resolver = $1 AND user_id <> '' AND user_id ` + like + ` '` + setAside + `%'`
	}
	return all(ctx, q, scalar[string], strings.Join(selects, ` UNION `), resolver)
}

// CountKeptOfRealm returns how many rows about users would go with a realm, tokens aside.
func (q Queries) CountKeptOfRealm(ctx context.Context, realm string) (int64, error) {
	return q.countIn(ctx, "realm", realm, "attributes", "user_groups", "roles")
}

// CountKeptOfResolver returns how many rows about users would go with a resolver, tokens and bare ids aside.
func (q Queries) CountKeptOfResolver(ctx context.Context, resolver string) (int64, error) {
	return q.countIn(ctx, "resolver", resolver, "attributes", "group_members", "roles", "ssh_keys", "synchronizations", "account_marks",
		`(SELECT resolver FROM people WHERE profile <> '{}') AS profiles`)
}

func (q Queries) countIn(ctx context.Context, column, value string, tables ...string) (int64, error) {
	query := `SELECT 0`
	for _, table := range tables {
		query += ` + (SELECT COUNT(*) FROM ` + table + ` WHERE ` + column + ` = $1)`
	}
	return q.number(ctx, query, value)
}
