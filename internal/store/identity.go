package store

import "context"

// Identity is who somebody is. A local administrator has no resolver, and their name as the id.
type Identity struct {
	Resolver, UserID string
}

// String is the identity as the subject of a Change. A resolver's name has no slash.
func (i Identity) String() string { return i.Resolver + "/" + i.UserID }

// userTables hold what is kept about a user, by resolver and user_id.
var userTables = []string{"attributes", "api_tokens", "people", "group_members", "roles", "ssh_keys", "synchronizations"}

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
	for _, table := range append([]string{"audit"}, userTables...) {
		if err := tx.exec(ctx, `UPDATE `+table+` SET user_id = $3 WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID, newID); err != nil {
			return err
		}
	}
	return nil
}

// CountKeptOfRealm returns how many rows about users would go with a realm, tokens aside.
func (q Queries) CountKeptOfRealm(ctx context.Context, realm string) (int64, error) {
	return q.countIn(ctx, "realm", realm, "attributes", "user_groups", "roles")
}

// CountKeptOfResolver returns how many rows about users would go with a resolver, tokens and bare ids aside.
func (q Queries) CountKeptOfResolver(ctx context.Context, resolver string) (int64, error) {
	return q.countIn(ctx, "resolver", resolver, "attributes", "group_members", "roles", "ssh_keys", "synchronizations",
		`(SELECT resolver FROM people WHERE profile <> '{}') AS profiles`)
}

func (q Queries) countIn(ctx context.Context, column, value string, tables ...string) (int64, error) {
	query := `SELECT 0`
	for _, table := range tables {
		query += ` + (SELECT COUNT(*) FROM ` + table + ` WHERE ` + column + ` = $1)`
	}
	return q.number(ctx, query, value)
}
